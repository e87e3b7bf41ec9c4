# The job of `make demo`. examples/demo.py makes its inputs.
grid: grid.roff
zonation: zones.roff
seed: 2026
realizations: 20
output: out/demo/real-{realization}/{name}.roff
fields:
  - name: PORO
    unit: fraction
    variogram: {type: spherical, main_range: 1800, perp_range: 600, vertical_range: 8, azimuth: 30}
    mean: 0.24
    std: 0.035
    limits: [0.01, 0.38]
    zones:
      Lower: {mean: 0.17}
    data:
      - {wells: "*.w", log: PHIT}
  - name: PERMX
    unit: mD
    distribution: lognormal
    mean: 500
    std: 600
    correlate: {with: PORO, coefficient: 0.7}
    variogram: {type: exponential, main_range: 1200, perp_range: 500, vertical_range: 5, azimuth: 30}
    zones:
      Lower: {mean: 120, std: 150}
