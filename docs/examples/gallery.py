"""The runs of the gallery, and the manual's pictures of them.

python docs/examples/gallery.py WORK_DIR docs/figures
"""

import shutil
import subprocess
import sys
from pathlib import Path

import yaml

import climate

#: For each problem: its data, its configuration, and the figures that are shown.
PROBLEMS = {
    "north_atlantic": (
        "north-atlantic",
        "north_atlantic_3d.yaml",
        ["cluster_map", "probability", "families", "null", "skill", "scatter"],
    ),
    "global_rain": ("cmip-patterns", "global_rain.yaml", ["cluster_map", "probability"]),
    "india_rain": ("cmip-patterns", "india_rain.yaml", ["scatter", "skill", "probability"]),
}

work, pictures = map(Path, sys.argv[1:])
for name, (data, file_name, figures) in PROBLEMS.items():
    subprocess.run(["shga-climate", "fetch", data, "--to", work, "--quiet"], check=True)
    config = yaml.safe_load((work / file_name).read_text())
    if name == "north_atlantic":  # the defaults, in place of the paper's own settings
        del config["region"], config["search"], config["validation"]
    path = work / f"gallery_{name}.yaml"
    path.write_text(yaml.safe_dump(config))

    result = climate.run(path, output=work / name, overwrite=True)
    print(f"\n{name}\n{result}")
    for figure in figures:
        shutil.copy(work / name / "figures" / f"{figure}.png", pictures / f"{name}_{figure}.png")
