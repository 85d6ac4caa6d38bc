"""The figure of `screen`: each candidate's p and skill."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from .._inference.evidence import ALPHA
from .style import GREY, PALETTE, plain

_MOST_SHOWN = 60
_INCHES_PER_ROW = 0.28


def figure(table: pd.DataFrame) -> Figure:
    """From the table of screen.csv."""
    shown = table.head(_MOST_SHOWN)
    rows = np.arange(len(shown))
    made = Figure((7, max(2.6, 1.5 + _INCHES_PER_ROW * len(shown))), layout="constrained")
    chance, skill = made.subplots(1, 2, sharey=True, width_ratios=[3, 2])

    chance.hlines(rows, shown["p"], shown["p_adjusted"], color=GREY, lw=0.8)
    chance.plot(shown["p"], rows, "o", mfc="white", color=GREY, label="p, as if tried alone")
    chance.plot(shown["p_adjusted"], rows, "o", color=PALETTE[0], label="p, adjusted for all")
    chance.axvline(ALPHA, color=PALETTE[1], ls="--", lw=1, label=f"{ALPHA:.0%}")
    chance.set_xscale("log")
    chance.set(xlim=(min(shown["p"].min(), 0.01) / 2, 1.5), xlabel="p", title="Against chance")
    chance.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    chance.xaxis.set_minor_formatter(NullFormatter())
    chance.set_yticks(rows, [plain(name[:40]) for name in shown["name"]])
    chance.set_ylim(len(rows) - 0.5, -0.5)

    skill.barh(rows, shown["headline_skill"], 0.6, color=PALETTE[0])
    skill.axvline(0, color="black", lw=0.8)
    skill.set(xlabel="Headline skill", title="On models left out")
    skill.locator_params(axis="x", nbins=5)
    made.legend(loc="outside lower center", ncols=3)
    return made
