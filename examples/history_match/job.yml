grid: {shape: [25, 25, 3], spacing: [40, 40, 4], origin: [0, 0, 2000]}   # as in FIELD.DATA
seed: 2026
output: "{name}.grdecl"       # in the run path, where the deck includes them
latent:
  output: "latent_{name}.roff"
  conditioned: true           # the latent files hold the whole model, with the wells' facies
fields:
  - name: FACIES
    proportions: {SILT: 0.5, SAND: 0.5}
    variograms: [{type: matern32, main_range: 800, perp_range: 400, vertical_range: 25, azimuth: 30}]
    data: [{wells: wells/*.w, log: FACIES}]
  - name: PORO
    unit: fraction
    limits: [0.02, 0.38]
    variogram: {type: matern32, main_range: 600, perp_range: 400, vertical_range: 12, azimuth: 30}
    facies:
      field: FACIES
      codes: {SILT: {mean: 0.14, std: 0.02}, SAND: {mean: 0.25, std: 0.025}}
    data: [{wells: wells/*.w, log: PORO}]
  - name: PERMX
    unit: mD
    distribution: lognormal
    correlate: {with: PORO, coefficient: 0.7}
    variogram: {type: matern32, main_range: 600, perp_range: 400, vertical_range: 12, azimuth: 30}
    facies:
      field: FACIES
      codes: {SILT: {mean: 20, std: 10}, SAND: {mean: 300, std: 150}}
    data: [{wells: wells/*.w, log: PERMX}]
