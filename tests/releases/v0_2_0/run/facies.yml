# Run by release 0.2.0, once for each output format.
grid: {shape: [7, 5], spacing: [50, 40]}
seed: 5
fields:
  - name: FACIES
    proportions: {MUD: 0.4, SAND: 0.6}
    codes: {MUD: 0, SAND: 3}
    variograms: [{type: exponential, main_range: 100}]
