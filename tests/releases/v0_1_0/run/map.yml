# Run by release 0.1.0 once for each format, with --output formats/{realization}.SUFFIX
grid: {shape: [7, 5], spacing: [50, 40], origin: [100, 200], rotation: 15, handedness: right}
seed: 12
realizations: 2
fields:
  - name: DEPTH
    variogram: {type: matern32, main_range: 150, perp_range: 80, azimuth: 60}
    mean: 1500
    std: 10
