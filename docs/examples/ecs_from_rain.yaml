# Climate sensitivity from tropical rain. It belongs in the folder of `fetch cmip-patterns`, with
# the files of `fetch reference-data` in its subfolder `reference`.
predictor:
  files: "cmip5/PATTERN_pr_ANN_{model}_rcp85.nc"
  variable: climatology
  name: Rain of 1961-1990
target: {table: reference/CMIP5_ECS_ERF_fbks.txt, column: ECS, name: ECS, units: K}
domain: {resolution: 4, lat: [-30, 30]}
search: {sign: either}
hypotheses:
  double_itcz: {lon: [-150, -100], lat: [-20, 0]}
observation: {files: reference/pr_gpcp_79_07_mseas.nc, variable: pr, uncertainty: 0.1}  # mm/day
output: results/ecs_from_rain
