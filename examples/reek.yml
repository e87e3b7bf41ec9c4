# Facies on Reek, then porosity and permeability within them, honouring the wells.
# Reek is in Equinor's xtgeo-testdata. Copy this file into a folder with these files, and run it there.
grid: reek_sim_grid.roff
zonation: reek_sim_zone.roff
seed: 2026
realizations: 20
output: out/reek/real-{realization}/{name}.roff
fields:
  - name: FACIES
    proportions: {from: data, uncertain: true}
    variograms:
      - {type: matern32, main_range: 2500, perp_range: 800, vertical_range: 8, azimuth: 30}
      - {type: exponential, main_range: 800, vertical_range: 4}
    rule: [Channel, [Crevasse, Background]]
    data:
      - {wells: [OP_*.w, WI_1.w], log: Facies}
  - name: PORO
    unit: fraction
    variogram: {type: spherical, main_range: 2000, perp_range: 1000, vertical_range: 8, azimuth: 30}
    mean: 0.19
    std: 0.05
    limits: [0.01, 0.38]
    data:
      - {wells: [OP_*.w, WI_1.w], log: Poro}
    zones:
      Below_Mid_reek: {mean: 0.17}
    facies:
      field: FACIES
      codes:
        Channel: {mean: 0.25}
  - name: PERMX
    unit: mD
    distribution: lognormal
    mean: 500
    std: 1200
    correlate: {with: PORO, coefficient: 0.7}
    variogram:
      nugget: 0.05
      azimuth: 30
      structures:
        - {type: exponential, weight: 0.6, main_range: 600, vertical_range: 3}
        - {type: matern32, weight: 0.35, main_range: 3000, perp_range: 1500, vertical_range: 10}
    average: geometric
    data:
      - {wells: [OP_*.w, WI_1.w], log: Perm}
    facies:
      field: FACIES
      codes:
        Background: {mean: 150, std: 500}
        Channel: {mean: 2000, std: 2500}
