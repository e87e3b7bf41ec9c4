grid: reek_sim_grid.roff
zonation: reek_sim_zone.roff
seed: 2026
output: "{name}.roff"         # in the run path
latent:
  output: "latent_{name}.roff"
  layers: 5                   # one help grid holds every zone
fields:
  - name: PORO
    unit: fraction
    mean: 0.19
    std: 0.06
    limits: [0.01, 0.38]
    variogram: {type: exponential, main_range: 9000, perp_range: 6000, vertical_range: 25, azimuth: 30}
    data: [{wells: wells/*.w, log: Poro}]
  - name: PERMX
    unit: mD
    distribution: lognormal
    mean: 800
    std: 2500
    correlate: {with: PORO, coefficient: 0.8}
    variogram: {type: exponential, main_range: 9000, perp_range: 6000, vertical_range: 25, azimuth: 30}
    average: geometric
    data: [{wells: wells/*.w, log: Perm}]
