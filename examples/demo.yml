# The job of `make demo`. examples/demo.py makes its inputs.
grid: grid.roff
zonation: zones.roff
seed: 2026
realizations: 10
output: out/demo/real-{realization}/{name}.roff
fields:
  - name: FACIES
    codes: {SHALE: 1, SAND: 2, SILT: 3}
    proportions: {SHALE: 0.3, SAND: 0.45, SILT: 0.25}
    variograms:
      - {type: matern32, main_range: 1800, perp_range: 600, vertical_range: 8, azimuth: 30}
      - {type: matern32, main_range: 700, vertical_range: 5}
    rule: [SAND, [SILT, SHALE]]
    zones:
      Lower:
        proportions: {SHALE: [0.25, 0.65], SAND: [0.55, 0.15], SILT: 0.2}  # from top to base
    data:
      - {wells: "*.w", log: Facies}
  - name: PORO
    unit: fraction
    variogram: {type: spherical, main_range: 1200, perp_range: 500, vertical_range: 6, azimuth: 30}
    limits: [0.01, 0.38]
    facies:
      field: FACIES
      codes:
        SHALE: {mean: 0.07, std: 0.015}
        SAND: {mean: 0.26, std: 0.03}
        SILT: {mean: 0.16, std: 0.02}
    data:
      - {wells: "*.w", log: PHIT}
  - name: PERMX
    unit: mD
    distribution: lognormal
    correlate: {with: PORO, coefficient: 0.7}
    variogram: {type: exponential, main_range: 1200, perp_range: 500, vertical_range: 5, azimuth: 30}
    facies:
      field: FACIES
      codes:
        SHALE: {mean: 2, std: 2}
        SAND: {mean: 800, std: 700}
        SILT: {mean: 50, std: 45}
