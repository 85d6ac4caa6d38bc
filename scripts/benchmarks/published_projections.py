"""Our projections of regional temperature, beside the intervals of Huang et al.

SHGA_CLIMATE_DATA must hold regional_temperature, which cannot be fetched.
"""

import os
from pathlib import Path

import climate
from real_ensembles import regional_temperature

#: The 90% intervals in K, of "Combining interdependent climate model outputs in CMIP5".
PUBLISHED = {
    ("CNA", "RCP45"): (285.02, 288.42),
    ("CNA", "RCP85"): (286.55, 290.77),
    ("EAS", "RCP45"): (281.06, 286.22),
    ("EAS", "RCP85"): (282.60, 288.75),
}


def main() -> None:
    folder = Path(os.environ["SHGA_CLIMATE_DATA"], "regional_temperature")
    for (region, scenario), published in PUBLISHED.items():
        products = [
            {"files": str(path), "variable": "tas", "uncertainty": 0}
            for path in sorted(folder.glob(f"{region}_obs*.nc"))
        ]
        config = regional_temperature(region, scenario) | {"observation": products}
        projection = climate.run(config | {"validation": False}, budget=2000).summary["projection"]
        intervals = {
            "published": published,
            "constrained": projection["interval"],
            "unconstrained": projection["unconstrained"]["interval"],
        }
        spelled = (f"{name} {low:.2f} to {high:.2f}" for name, (low, high) in intervals.items())
        print(region, scenario, ", ".join(spelled))


if __name__ == "__main__":
    main()
