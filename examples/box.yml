# The smallest useful job: one porosity field on a box.   grf run examples/box.yml
grid: {shape: [100, 125, 20], spacing: [50, 50, 1]}
seed: 2026
output: out/box/{name}.roff
fields:
  - name: PORO
    mean: 0.22
    std: 0.04
    variogram: {type: spherical, main_range: 2000, perp_range: 1000, vertical_range: 8, azimuth: 30}
