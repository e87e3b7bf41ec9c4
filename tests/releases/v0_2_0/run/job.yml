# Run by release 0.2.0, which drew the seed. Everything in this folder stays as that release left it.
grid: grid.roff
zonation: zones.roff
realizations: 2
output: made/{name}-{realization}.roff
latent: {output: "latent/{name}-{realization}.roff", layers: 3, conform: {Low: base}}
fields:
  - name: FACIES
    proportions: {MUD: 0.4, SAND: 0.45, COAL: 0.15}
    variograms:
      - {type: matern32, main_range: 200, perp_range: 100, vertical_range: 2, azimuth: 30}
      - {type: exponential, main_range: 150, vertical_range: 2}
    rule: [SAND, [MUD, COAL]]
    zones:
      Low: {proportions: {MUD: [0.3, 0.7], SAND: [0.7, 0.3]}}
    data: [{wells: "*.w", log: Facies}]
  - name: PORO
    variogram: {type: spherical, main_range: 200, perp_range: 100, vertical_range: 2, azimuth: 30}
    mean: 0.24
    std: 0.03
    limits: [0.01, 0.4]
    facies: {field: FACIES, codes: {MUD: {mean: 0.1}, COAL: {mean: 0.04, std: 0.01}}}
    data: [{wells: "*.w", log: Poro}]
    fill: simulated
  - name: PERMX
    variogram: {type: exponential, main_range: 150, vertical_range: 2}
    distribution: lognormal
    mean: {from: data}
    std: 200
    correlate: {with: PORO, coefficient: 0.7}
    facies: {field: FACIES, only: [SAND]}
    data: [{wells: "*.w", log: Perm}]
