"""From a stored result to a region's mean of another field.

python docs/examples/notebook.py RESULT_DIR data_samples/synthetic_families/*_observation.nc
"""

import sys

import matplotlib.pyplot as plt

import climate

result = climate.load_result(sys.argv[1])
print(result)  # in a notebook, `result` alone shows the verdict and the clusters

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
result.plot_region(0, ax=left)
result.plot_scatter(0, ax=right)
figure.savefig("best_region.png")

field = climate.read_field(sys.argv[2], "dissic")
mask = result.mask(0).reindex_like(field, method="nearest")  # matters on another grid
volume = field.cell_area * (field.depth_max - field.depth_min)
print("Mean over the best region:", float(field.where(mask).weighted(volume).mean()))
