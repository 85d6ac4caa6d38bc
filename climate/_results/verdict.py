"""What a result means, in plain words."""

from typing import Any

import numpy as np

from .._core.errors import listing
from .._core.types import Bools, Floats
from .._inference.chance import ALPHA
from .._inference.prediction.baselines import BASELINES, TITLES
from .._inference.relatives.families import Families
from .._inference.screening import Gain
from .._search.distances import CIRCLES
from . import places, tables
from .record import Record

_SKILL_IN_WORDS = (
    (0.5, "well"),  # half of the squared error is gone
    (0.2, "better than their mean"),
    (0.0, "a little better than their mean"),
)
_NO_GAIN = 0.005  # of skill
_MOST_HYPOTHESES = 3  # that are spelled out
# `where` is spread out if its cells' mean probability is low, or if it is large and not certain.
_SURE = 0.3
_VERY_SURE = 0.7
_LARGE = 1 / 3  # of the domain
# A cluster lies in `where` if they share half of the smaller one, and a quarter of the cluster.
_MOSTLY = 0.5
_PARTLY = 0.25


def verdict(record: Record) -> list[str]:
    """The answer, and then what it rests on. The first line is the conclusion."""
    return [*answer(record), *details(record)]


def answer(record: Record) -> list[str]:
    """Is there a link, where, how much, and the hypotheses: a paragraph each, if known."""
    summary = record.summary
    lines = [f"{_on_chance(summary)} {_on_prediction(summary, _skills(record))}".strip()]
    if "where" in summary:
        lines.append(f"Where: {summary['where']['text']}")
    if "projection" in summary:
        lines.append(on_projection(summary["projection"], record)[0])
    if record.hypothesis_names:
        lines.append(_on_hypotheses(record))
    return lines + [record.method.caveat] * bool(record.method.caveat)


def details(record: Record) -> list[str]:
    """A paragraph each on chance, skill, the search, families and errors."""
    summary = record.summary
    lines = []
    if "significance" in summary:
        lines.append(_chance(record))
    if skills := _skills(record):
        lines.append(_prediction(record, skills))
    lines.append(_link(summary))
    if "family" in record:
        lines.append(on_families(record.families, len(record.models)))
    if "projection" in summary:
        lines += on_projection(summary["projection"], record)[1:] + _best_observed(record)
    return lines


def _skills(record: Record) -> dict[str, float]:
    names = (record.method.estimator, *BASELINES)
    return {name: record.skill(name) for name in names if f"held_out_{name}" in record}


def on_where(record: Record) -> str:
    """One sentence on the region that the evidence best supports."""
    summary = record.summary
    about = summary["where"]
    domain = record.domain
    place = places.piece_by_piece(domain, record.where)
    sureness = record["probability"].reshape(record.grid.shape)[record.kept][record.where].mean()
    is_spread = sureness < _SURE or (about["size"] > _LARGE and sureness < _VERY_SURE)
    if "significance" not in summary:
        opening = "The evidence was not tested against chance, but leans to"
    elif not is_significant(summary):
        opening = "The evidence is too weak to name a place, and only leans to"
    else:
        opening = "The evidence is spread out over" if is_spread else "The evidence points to"
    figures = (
        f"{100 * about['size']:.2g}% of the domain" if about["size"] < 0.995 else "the whole domain"
    )
    if about["r"] is not None:
        figures += f", r = {about['r']:.2f}"

    inside = []
    elsewhere = []
    parts = [record.where, *places.pieces(domain, record.where)]
    for cluster, leader in enumerate(record.leaders[:CIRCLES]):
        cells = record.cells(leader)
        if any(_lies_in(cells, part, domain.shares) for part in parts):
            inside.append((cluster, record.is_trusted(leader)))
        elif "p_adjusted" in record and record.is_trusted(leader):
            elsewhere += [cluster] * (not (cells & record.where).any())
    # Beside a real link, clusters that chance explains would only mislead.
    named = [cluster for cluster, trusted in inside if trusted or not is_significant(summary)]
    sentence = f"{opening} {place} ({figures}), where {_clusters(named, 'lies', 'lie')}"
    if elsewhere:
        sentence += f", but the link shows in several places: {_clusters(elsewhere, 'is', 'are')} "
        sentence += "elsewhere, and stronger than chance too"
    return f"{sentence}."


def _lies_in(cells: Bools, place: Bools, volumes: Floats) -> bool:
    size = volumes[cells].sum()
    least = max(_MOSTLY * min(size, volumes[place].sum()), _PARTLY * size)
    return bool(volumes[cells & place].sum() >= least)


def _clusters(numbers: list[int], one: str, several: str) -> str:
    """Such as "clusters 0, 2 and 3 lie"."""
    if len(numbers) > 1:
        return f"clusters {listing(numbers[:-1], CIRCLES)} and {numbers[-1]} {several}"
    return f"cluster {numbers[0]} {one}" if numbers else f"none of the best clusters {one}"


def _on_hypotheses(record: Record) -> str:
    table = tables.hypotheses(record)
    tested = table.dropna(subset="p").sort_values("p", kind="stable")
    held = int((tested["p_adjusted"] <= ALPHA).sum())
    verb = "is" if 1 in (held, len(tested)) else "are"
    text = f"Your hypotheses: {held} of {len(tested)} {verb} stronger than chance."
    if untested := len(table) - len(tested):
        text += f" {untested} more could not be tested."
    if held and not is_significant(record.summary):
        text += " A region that is named beforehand needs less evidence than a search."
    for row in tested.head(_MOST_HYPOTHESES).to_dict("records"):
        text += " {name}: r = {r:.2f}, p_adjusted = {p_adjusted:.2g}, skill {skill:.2f}".format(
            **row
        )
        if "low" in row:
            text += ", projection {projected_y:.4g} ({low:.4g} to {high:.4g})".format(**row)
        text += "."
    return text


def is_significant(summary: dict[str, Any]) -> bool:
    return "significance" in summary and summary["significance"]["p"] <= ALPHA


def on_probability(summary: dict[str, Any]) -> str:
    """Why the probability map cannot be trusted, or nothing."""
    if is_significant(summary):
        return ""
    if "significance" not in summary:
        return "The evidence was not tested, and may be too weak for this map to mean anything."
    p = summary["significance"]["p"]
    return f"The evidence is too weak for this map to be more than a hint (p = {p:.2g})."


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
        return "Too few draws to tell this link from chance: a test at 5% needs at least 19."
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
    if is_significant(summary):
        return f"The field predicts unseen models {how}. It still needs a physical mechanism."
    unproven = " That is promising, but no proof." if "significance" in summary else ""
    return f"The field predicts unseen models {how}.{unproven}"


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def _link(summary: dict[str, Any]) -> str:
    whole = summary["domain_r"]
    whole_text = "" if whole is None else f"; the whole domain has r = {whole:.3f}"
    return (
        f"The search: its best region has r = {summary['best_r']:.3f} across {summary['models']} "
        f"models{whole_text}. It kept "
        f"{_counted(summary['maxima_kept'], 'region', 'regions')}, in "
        f"{_counted(summary['clusters'], 'cluster', 'clusters')}."
    )


def on_families(families: Families, names: int) -> str:
    """How many families these `names` are, and where the families come from."""
    origin = {
        "auto": "found from X alone",
        "declared": "as the configuration declares them",
        "none": "as the configuration asks for no grouping",
    }[families.rule]
    distinct = len(families.labels)
    models = f"the {distinct} models"
    if distinct < names:
        models = f"the {names} names are members or copies of {distinct} models, which"
    count = _counted(families.count, "family", "families")
    text = f"Families: {models} count as {count}, {origin}."
    if close := families.close_calls:
        joins = _counted(close, "join is a close call", "joins are close calls")
        text += f" {joins}: see the dendrogram of `run` or `check`, and models.families."
    if families.is_narrow and families.rule == "auto":
        text += (
            " The files hold only part of the globe, where kinship shows less well, so the test "
            "leans to caution. Global files would make it sharper."
        )
    return text


def on_gain(gain: Gain) -> str:
    """Whether several fields together did better than the best of them."""
    best = max(gain.singles, key=gain.singles.__getitem__)
    if gain.gain <= _NO_GAIN:
        outcome = "gained nothing"
    elif gain.gain < 2 * gain.gain_sd:
        outcome = f"gained {gain.gain:.2f} ± {gain.gain_sd:.2f}, which could be chance"
    else:
        outcome = f"gained {gain.gain:.2f} ± {gain.gain_sd:.2f}"
    return (
        f"Together the candidates have a skill of {gain.chosen + gain.gain:.2f}. The best alone, "
        f"{best}, has {gain.singles[best]:.2f}, or {gain.chosen:.2f} allowing for its having been "
        f"chosen. So combining them {outcome}."
    )


def _chance(record: Record) -> str:
    test = record.summary["significance"]
    draws = test["permutations"]
    as_strong = round(test["p"] * (draws + 1)) - 1
    text = (
        f"Chance: {as_strong:,} of {draws:,} {record.method.null} did as well as the real Y "
        f"(p = {test['p']:.2g})."
    )
    if test.get("opposite_sign_is_stronger"):
        asked = record.data.attrs["sign"]
        other = "negative" if asked == "positive" else "positive"
        text += (
            f" The search was for a {asked} correlation, but the opposite sign has the stronger "
            f"evidence. search.sign: either would show the {other} link, but as you would choose "
            "it after seeing this, double the p of that run."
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
        f"With the observation's errors, the best region keeps r = "
        f"{record['observable_r'][0]:.3f}. Region {rank}, in cluster {record['cluster'][rank]}, "
        f"keeps the most: {record['observable_r'][rank]:.3f}."
    ]
