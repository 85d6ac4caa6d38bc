# A run on the synthetic sample: 18 made-up models in 12 families, with three planted regions.
#
#   shga-climate check model_config.yaml    shows how the input is understood
#   shga-climate run model_config.yaml      searches, and writes results/report.html
#
# Paths are relative to this file. docs/configuration.md lists every key.

predictor:                  # X: a field that can be observed today
  # {model} stands for each model's name, and * for anything else.
  files: "data_samples/synthetic_families/dissic_Oyr_{model}_*.nc"
  variable: dissic
  period: [2000, 2001]      # the years to average, both included
  name: Synthetic dissolved carbon   # what the figures call X

target:                     # Y: the future quantity, one number a model
  table: data_samples/synthetic_families/synthetic_uptake.csv
  name: Synthetic carbon uptake
  units: Pg yr-1

# domain:                   # where regions may lie; by default, wherever all models have data
#   lon: [-80, 0]
#   lat: [0, 60]
#   depth: [0, 4000]

region:
  shape: ellipsoid          # or box
  size: [0.02, 0.05]        # share of the domain's volume; tiny regions correlate by chance

search:
  budget: 200000            # regions to try; use 1e6 or more for real work
  seed: 1                   # the same seed gives the same result

clusters:
  cut: 0.9                  # regions closer than this are grouped: 0 is the same cells, 1 none shared

observation:                # optional: gives the constrained projection
  # The synthetic world that it comes from: its true Y is 0.85
  files: data_samples/synthetic_families/dissic_synthetic_observation.nc
  uncertainty: 0.001        # one standard deviation, in the file's units

# hypotheses:               # your own regions, chosen before you saw Y; each is tested
#   west: {lon: [-75, -45], lat: [18, 38], depth: [0, 1500]}

# models:
#   families: auto          # related models are found from X; or none, or {name: [model, model]}

output: results
