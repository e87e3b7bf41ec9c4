grid: {shape: [129, 129], spacing: [1, 1]}
seed: 1993
output: out/midpoint/{name}.npy
fields:
  - name: RELIEF
    simulator: midpoint
    variogram: {type: power, hurst: 0.8, main_range: 100}
