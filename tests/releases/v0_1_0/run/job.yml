# Run by release 0.1.0, which drew the seed. Everything in this folder stays as that release left it.
grid: grid.roff
zonation: zones.roff
realizations: 2
output: made/{name}-{realization}.roff
fields:
  - name: PORO
    variogram: {type: spherical, main_range: 300, perp_range: 150, vertical_range: 3, azimuth: 30}
    mean: 0.2
    std: 0.04
    limits: [0.01, 0.4]
    data: [{wells: a.w, log: Poro}]
    zones: {Low: {mean: {value: 0.19, gradient: -0.001, depth: 1500}}}
    facies: {property: facies.roff, codes: {MUD: {std: 0.03}}}
  - name: PERMX
    simulator: sequential
    variogram: {type: exponential, main_range: 200, vertical_range: 2, nugget: 0.1}
    distribution: lognormal
    mean: 300
    std: 200
    correlate: {with: PORO, coefficient: 0.7}
    data: [{wells: a.w, log: Perm}]
