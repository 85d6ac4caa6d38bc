"""The verdict on a result of format 1, whose tests shuffled and left out single models."""

from typing import Any

from .._inference.evidence import ALPHA
from .record import Record


def paragraphs(record: Record) -> list[str]:
    """A conclusion, and then the stored numbers."""
    summary = record.summary
    test = summary.get("significance")
    held = summary.get("cross_validation")
    lines = [_conclusion(test, held)]
    if test:
        as_good = round(test["p"] * (test["permutations"] + 1)) - 1
        lines.append(
            f"Chance: {as_good} of {test['permutations']} searches with Y shuffled did as well "
            f"(p = {test['p']:.3g})."
        )
    if held:
        lines.append(
            "Prediction: on models that the search did not see, the consensus of its regions has "
            f"a skill of {held['consensus_skill']:.2f}, and the best region alone "
            f"{held['skill']:.2f} (1 is perfect; 0 is no better than the other models' mean)."
        )
    if projection := summary.get("projection"):
        lines.append(on_projection(projection, record.label("y").units))
    lines.append(
        "This result has format 1, whose test took the models to be independent. With related "
        "models its p is too small. Run the configuration again for a test by family."
    )
    return lines


def _conclusion(test: dict[str, Any] | None, held: dict[str, Any] | None) -> str:
    if test is None:
        return "Not tested against chance. A search finds a high r even in noise."
    if 1 / (test["permutations"] + 1) > ALPHA:
        return "Too few shuffles to tell this link from chance: a test at 5% needs at least 19."
    if test["p"] > ALPHA:
        return "Chance could explain this link."
    stronger = "If the models are independent, the link is stronger than chance."
    if held and held["consensus_skill"] <= 0:
        return f"{stronger} It predicts unseen models no better than the mean of the others."
    return stronger


def spelled(part: dict[str, Any]) -> str:
    """A mean and its interval."""
    low, high = part["interval"]
    return f"{part['mean']:.4g} ({low:.4g} to {high:.4g})"


def on_projection(projection: dict[str, Any], units: str) -> str:
    source = "from the consensus"
    if projection["basis"] == "textbook":
        source = "from the best region, which is optimistic without cross-validation"
    return (
        f"Projection{f' in {units}' if units else ''}, with {projection['level']:.0%} intervals: "
        f"{spelled(projection)} {source}, against {spelled(projection['unconstrained'])} "
        "unconstrained."
    )
