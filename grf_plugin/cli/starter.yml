# A job for grf-plugin. `grf check` validates it and `grf run` runs it.
version: 1

# A box, or any grid file that xtgeo reads, relative to this file:
#   grid: geogrid.roff
grid: {shape: [100, 125, 20], spacing: [50, 50, 1]}

seed: 2026          # leave it out to have one drawn, printed and recorded
realizations: 1     # a count, or a selection such as 0-9,15

# Relative to where you run grf. The suffix picks the format:
# .roff .roffasc .grdecl .bgrdecl .npy, or .gri for a box of one layer.
output: out/real-{realization}/{name}.roff

fields:
  - name: PORO
    mean: 0.22
    std: 0.04
    limits: [0.01, 0.38]
    simulator: fft          # `grf simulators` lists the others and their options
    variogram:
      # spherical, exponential, gaussian, general_exponential, matern32, matern52, matern72
      type: spherical
      main_range: 2000      # in the grid's unit of length
      perp_range: 1000
      vertical_range: 8
      azimuth: 30           # of the main range, in degrees clockwise from map north
      dip: 0                # positive: the main range points downward

  # A field with proportions is discrete. To simulate PORO within it, add to PORO:
  # facies: {field: FACIES, codes: {SHALE: {mean: 0.08}}}
  # - name: FACIES
  #   proportions: {SHALE: 0.3, SAND: 0.7}
  #   variograms: [{type: matern32, main_range: 1500, vertical_range: 6}]
