"""What a result means, in plain words."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.errors import listing
from .._inference.chance import ALPHA
from .._inference.families import Families, listed
from .._inference.prediction.baselines import BASELINES, TITLES
from .record import Record

_SKILL_IN_WORDS = (
    (0.5, "well"),  # half of the squared error is gone
    (0.2, "better than their mean"),
    (0.0, "a little better than their mean"),
)
_MOST_NAMED = 12


def verdict(record: Record) -> list[str]:
    """A conclusion, then a paragraph each on the link, families, chance, skill and projection."""
    summary = record.summary
    names = (record.method.estimator, *BASELINES)
    skills = {name: record.skill(name) for name in names if f"held_out_{name}" in record}
    lines = [f"{_on_chance(summary)} {_on_prediction(summary, skills)}".strip(), _link(summary)]
    if record.method.caveat:
        lines.insert(1, record.method.caveat)
    if "family" in record:
        lines.append(on_families(record.families, record.models))
    if "significance" in summary:
        lines.append(_chance(record))
    if skills:
        lines.append(_prediction(record, skills))
    if "projection" in summary:
        lines += on_projection(summary["projection"], record) + _best_observed(record)
    return lines


def is_significant(summary: dict[str, Any]) -> bool:
    return "significance" in summary and summary["significance"]["p"] <= ALPHA


def on_probability(summary: dict[str, Any]) -> str:
    """Why the probability map cannot be trusted, or nothing."""
    if is_significant(summary):
        return ""
    if "significance" not in summary:
        return "The evidence was not tested, and may be too weak for this map to mean anything."
    p = summary["significance"]["p"]
    return f"The evidence is too weak for this map to mean anything (p = {p:.2g})."


def _on_chance(summary: dict[str, Any]) -> str:
    test = summary.get("significance")
    if test is None:
        return (
            "Not tested against chance. A search finds a high r even in noise, so r alone "
            "proves nothing."
        )
    if test["p"] <= ALPHA:
        return "The link is stronger than chance."
    if not test.get("exact") and 1 / (test["permutations"] + 1) > ALPHA:
        return "Too few shuffles to tell this link from chance: a test at 5% needs at least 19."
    if test.get("smallest_p", 0) <= ALPHA:
        return "Chance could explain this link."
    return (
        "The ensemble is too small to tell this link from chance: with "
        f"{_counted(len(summary['families']), 'family', 'families')} the smallest possible p is "
        f"{test['smallest_p']:.2g}, so it cannot reach 5%."
    )


def _on_prediction(summary: dict[str, Any], skills: dict[str, float]) -> str:
    if not skills:
        return ""
    main = next(iter(skills))
    held = summary.get("cross_validation", {})
    searched = [held[key] for key in ("skill", "consensus_skill") if key in held]
    if max(*skills.values(), *searched) <= 0:
        return "Nothing predicts unseen models better than the mean of the others."
    if skills[main] <= 0:
        return f"The {main} predictor predicts unseen models no better than the mean of the others."
    how = next(words for least, words in _SKILL_IN_WORDS if skills[main] >= least)
    mechanism = " It still needs a physical mechanism." if is_significant(summary) else ""
    return f"The field predicts unseen models {how}.{mechanism}"


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def _link(summary: dict[str, Any]) -> str:
    whole = summary["domain_r"]
    whole_text = "" if whole is None else f"; the whole domain has r = {whole:.3f}"
    return (
        f"The link: the best region has r = {summary['best_r']:.3f} across {summary['models']} "
        f"models{whole_text}. The search kept "
        f"{_counted(summary['maxima_kept'], 'region', 'regions')}, in "
        f"{_counted(summary['clusters'], 'cluster', 'clusters')}."
    )


def on_families(families: Families, models: Sequence[str]) -> str:
    """The families, where they come from, and how to overrule them."""
    origin = {
        "auto": "found from X alone",
        "declared": "as the configuration declares them",
        "none": "as the configuration asks for no grouping",
    }[families.rule]
    groups = [" + ".join(family) for family in listed(models, families.labels) if len(family) > 1]
    related = f"Related: {listing(groups, _MOST_NAMED)}." if groups else "Each model stands alone."
    if count := families.close_calls:
        joins = _counted(count, "join is a close call", "joins are close calls")
        related += f" {joins}: see the dendrogram."
    return (
        f"Families: the {len(models)} models count as "
        f"{_counted(families.count, 'family', 'families')}, {origin}. {related} To overrule this, "
        "set models.families to auto, to none, or to a mapping such as {name: [model, model]}."
    )


def _chance(record: Record) -> str:
    test = record.summary["significance"]
    shuffles = test["permutations"]
    as_strong = round(test["p"] * (shuffles + 1)) - 1
    text = (
        f"Chance: {as_strong:,} of {shuffles:,} {record.method.null} did as well as the real Y "
        f"(p = {test['p']:.2g})."
    )
    if test.get("opposite_sign_is_stronger"):
        asked = record.data.attrs["sign"]
        other = "negative" if asked == "positive" else "positive"
        text += (
            f" The search was for a {asked} correlation, but the opposite sign has the stronger "
            f"evidence. Set search.sign: either to find the {other} link and test it fairly."
        )
    return text


def _prediction(record: Record, skills: dict[str, float]) -> str:
    main = record.method.estimator
    whole_families = "family" in record and np.array_equal(record["fold"], record["family"])
    text = (
        f"Prediction: with each {'family' if whole_families else 'model'} left out in turn, the "
        f"{main} predictor has a skill of {skills[main]:.2f} (1 is perfect; 0 is no better than "
        "the other models' mean)."
    )
    if baselines := {name: skills[name] for name in BASELINES if name in skills}:
        scores = ", ".join(f"{TITLES[name]} {value:.2f}" for name, value in baselines.items())
        text += f" The baselines: {scores}."
        rival = max(baselines, key=baselines.__getitem__)
        if baselines[rival] >= max(skills[main], 0):
            text += f" So looking at regions gained nothing over {TITLES[rival]}."
    if held := record.summary.get("cross_validation"):
        text += (
            f" The search's best region alone has {held['skill']:.2f}, and the consensus of its "
            f"regions {held['consensus_skill']:.2f}."
        )
        if empty := held.get("folds_without_region"):
            text += f" In {empty} of {held['folds']} folds the search found no region."
    return text


def spelled(part: dict[str, Any]) -> str:
    """A mean and its interval."""
    low, high = part["interval"]
    return f"{part['mean']:.4g} ({low:.4g} to {high:.4g})"


def on_projection(projection: dict[str, Any], record: Record) -> list[str]:
    """The projection and its products, and what the interval's width is made of."""
    units = record.label("y").units
    text = (
        f"Projection{f' in {units}' if units else ''}, with {projection['level']:.0%} intervals: "
        f"{spelled(projection)} constrained, against {spelled(projection['unconstrained'])} "
        "unconstrained."
    )
    if products := projection.get("products"):
        each = "; ".join(f"{name} {spelled(own)}" for name, own in products.items())
        text += f" The products alone give: {each}."
    if projection["basis"] == "textbook":
        text += " Without cross-validation, that interval is optimistic."
    if not (errors := projection.get("errors")):
        return [text]
    internal = (
        f", and internal variability {errors['internal']:.2g}."
        if "members" in record
        else ". Internal variability is not allowed for, as no model has several members."
    )
    return [
        text,
        f"Its errors, as standard deviations: the prediction {errors['prediction']:.2g}, the "
        f"observation {errors['observation']:.2g}{internal}",
    ]


def _best_observed(record: Record) -> list[str]:
    if "observable_r" not in record:
        return []
    rank = int(np.abs(record["observable_r"]).argmax())
    if record["cluster"][rank] == record["cluster"][0]:
        return []
    return [
        f"Where to observe: with the observation's errors, the best region keeps r = "
        f"{record['observable_r'][0]:.3f}. Region {rank}, in cluster {record['cluster'][rank]}, "
        f"keeps the most: {record['observable_r'][rank]:.3f}."
    ]
