"""methods.txt: a paragraph for a paper, with one run's settings, figures and citations."""

import json
import textwrap

import numpy as np

from .._core.period import FromStart
from .._inference.prediction.baselines import BASELINES, TITLES
from .record import SOURCE, Record
from .verdict import spelled

_LINE_LENGTH = 100
_REFERENCES = {
    "Bowman": "Bowman, K. W., et al. (2018). Geophys. Res. Lett. 45, 13050.",
    "Goris": "Goris, N., Johannsen, K., and Tjiputra, J. (2023). Geosci. Model Dev. 16, 2095. "
    "doi:10.5194/gmd-16-2095-2023.",
    "Johannsen et": "Johannsen, K., Goris, N., Jensen, B., and Tjiputra, J. A scalable, black-box "
    "hybrid genetic algorithm for continuous multimodal optimization in moderate dimensions.",
    "Knutti": "Knutti, R., et al. (2017). Geophys. Res. Lett. 44, 1909.",
    "Liang": "Liang, F., et al. (2008). J. Am. Stat. Assoc. 103, 410.",
}


def methods(record: Record) -> str:
    """The paragraph, and the works that it cites."""
    text = " ".join([*_data(record), *_search(record), *_tests(record), *_projection(record)])
    cited = [reference for author, reference in _REFERENCES.items() if author in text]
    paragraphs = [text, "References", *cited]
    return (
        "\n\n".join(textwrap.fill(own, _LINE_LENGTH, break_on_hyphens=False) for own in paragraphs)
        + "\n"
    )


def _data(record: Record) -> list[str]:
    attrs = record.data.attrs
    frame = record.frame
    summary = record.summary
    version = json.loads(attrs["versions"])[SOURCE]
    made = [frame.statistic]
    if isinstance(period := frame.period, FromStart):
        made.append(f"years {period.first} to {period.last} of each run")
    elif period:
        made.append(f"years {period[0]} to {period[1]}")
    if frame.months:
        made.append(f"months {', '.join(map(str, frame.months))}")
    weighted = "unweighted" if attrs["weight"] == "none" else "weighted by the cells' size"
    origin = "from the similarity of their fields" if record.families.rule == "auto" else "by us"
    return [
        f"We used {SOURCE} {version} to look for an emergent constraint on "
        f"{record.label('y').name} (Y) in {record.label('x').name} (X; {'; '.join(made)}), across "
        f"{summary['distinct_models']} models on a common grid of {record.grid.describe()}, with "
        f"{summary['cells']:,} cells. A region's X is its {attrs['reduce']}, {weighted}.",
        f"The models were grouped into {record.families.count} families, {origin}.",
    ]


def _search(record: Record) -> list[str]:
    attrs = record.data.attrs
    problem = json.loads(attrs["problem"])
    least, most = (100 * share for share in problem["region.size"])
    shapes = ("compact " * attrs["compact"]) + {"box": "boxes"}.get(attrs["shape"], "ellipsoids")
    sign = "either sign" if attrs["sign"] == "either" else f"{attrs['sign']} sign"
    return [
        "A multimodal search (Johannsen et al.; Goris et al. 2023; method "
        f"{problem['search.method']}, seed {attrs['seed']}) evaluated "
        f"{record.summary['evaluations']:,} {shapes} of {least:g}% to {most:g}% of the domain, "
        f"for a Pearson correlation of {sign}. The best had r = {record.summary['best_r']:.2f}."
    ]


def _tests(record: Record) -> list[str]:
    summary = record.summary
    lines = ["The link was not tested against chance."]
    if test := summary.get("significance"):
        lines = [
            "To test the link, we averaged the Bayes factor of a regression line (Liang et al. "
            f"2008) over {len(record['bank']):,} random regions, allowing for the covariance of "
            f"related models, and compared it with that of {test['permutations']:,} simulated Y "
            f"that have no link: p = {test['p']:.2g}."
        ]
    lines.append(
        f"To locate it, we weighted random regions by that factor. {summary['where']['text']}"
    )
    skills = ", ".join(f"{record.skill(name):.2f} for {TITLES[name]}" for name in BASELINES)
    left_out = "family" if record.folds.count == record.families.count else "model"
    lines.append(
        "Y was predicted by a weighted mean of the regions' regression lines, corrected by the "
        f"most similar models. With each {left_out} left out in turn, the skill (1 - MSE / MSE of "
        f"the other models' mean) was {record.skill('headline'):.2f}, against {skills} (Knutti et "
        "al. 2017)."
    )
    if record.hypothesis_names and (tested := np.isfinite(record["hypothesis_p"]).sum()):
        lines.append(
            f"We also tested {tested} region(s) chosen beforehand, allowing for their number."
        )
    return lines


def _projection(record: Record) -> list[str]:
    projection = record.summary.get("projection")
    if projection is None:
        return []
    units = record.label("y").units
    return [
        "The observation, with its errors (Bowman et al. 2018) and those of the cross-validation, "
        f"gives Y = {spelled(projection)}{f' {units}' if units else ''}, against "
        f"{spelled(projection['unconstrained'])} from the models alone; the intervals are "
        f"{projection['level']:.0%}."
    ]
