grid: grid.roff
zonation: zones.roff
seed: 2026
output: "{name}.roff"         # in the run path
latent:
  output: "latent_{name}.roff"
  layers: 4                   # one help grid holds both zones
fields:
  - name: FACIES
    proportions: {FINE: 0.4, COARSE: 0.6}
    variograms: [{type: matern72, main_range: 5000, perp_range: 3000, vertical_range: 60, azimuth: 60}]
    data: [{wells: wells/*.w, log: FACIES}]
  - name: PORO
    unit: fraction
    mean: 0.23
    std: 0.04
    limits: [0.05, 0.35]
    variogram: {type: matern72, main_range: 5000, perp_range: 3000, vertical_range: 150, azimuth: 60}
    facies: {field: FACIES, codes: {FINE: {mean: 0.21}}}
    data: [{wells: wells/*.w, log: PORO}]
  - name: PERMX
    unit: mD
    distribution: lognormal
    mean: 400
    std: 400
    correlate: {with: PORO, coefficient: 0.9}
    variogram: {type: matern72, main_range: 5000, perp_range: 3000, vertical_range: 150, azimuth: 60}
    data: [{wells: wells/*.w, log: PERMX}]
