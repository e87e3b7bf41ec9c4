grid: grid.EGRID
seed: 2026
output: "{name}.roff"       # in the run path
fields:
  - name: PORO
    mean: 0.22
    std: 0.04
    variogram: {type: spherical, main_range: <RANGE>, perp_range: 200, vertical_range: 4, azimuth: 30}
