# $title for each degree of global warming, predicted from the $generation models' climate
# of 1961-1990. Y is the mean of their `pattern` over the longitudes $lon and the
# latitudes $lat. Warming is divided by the model's own global mean.
#
# CMIP5 data: Lynch, Hartin, Bond-Lamberty and Kravitz (2017), doi:10.5281/zenodo.235905.
# CMIP6 data: US EPA (2023), pattern-scaled-climate-variables.
predictor:
  files: "$files"
  variable: climatology
  name: $predictor
target:
  table: $stem.csv
  name: $title
  units: $units
domain: {resolution: $resolution}
search: {sign: either}
output: results/$stem
