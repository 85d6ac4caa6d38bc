"""Members and copies of one model that were given as models. They count as one model.

Everything from the search on sees only the *distinct* models. They are put in an order that
follows from their fields, so no number depends on how often a model was given, or by what name.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..._core import limits, names
from ..._core.ensemble import Ensemble, Members
from ..._core.errors import listing
from ..._core.types import Bools, Floats, Ints
from ..arrays import ratio, squared_distances, standardized

#: A CMIP variant label anywhere in a name, or a numbered run at its end.
_MEMBER_LABEL = re.compile(
    r"r\d+i\d+p\d+(f\d+)?|[._ -](r|run|ens|mem|member|reali[sz]ation)[._ -]?\d+$", re.IGNORECASE
)
# Fields are one model's when their squared distance is below a share of that between distant
# models. Two versions of a model come as close as 0.003 in CMIP5's global fields. Three that
# are close are more surely members.
_NEAR_AS_A_PAIR = 0.002
_NEAR_AS_A_GROUP = 0.012
_DISTANT = 0.9  # the quantile of the pairs' distances that stands for distant models
_FEWEST_CELLS = 50  # with fewer, two models may be that close by chance
_MOST_CELLS = 5000  # that are compared
_ROUNDING = 1e-12  # of a squared distance


@dataclass(frozen=True, eq=False)
class Distinct:
    """The way between the names that were given and the distinct models."""

    index: Ints  #: (name,): its model
    counts: Bools  #: (name,): False for an exact copy of another name

    @classmethod
    def all_of(cls, count: int) -> Self:
        """Each name is a model."""
        return cls(np.arange(count), np.ones(count, bool))

    @property
    def runs(self) -> list[Ints]:
        """For each model, the names that count for it."""
        models = range(self.index.max() + 1)
        return [np.flatnonzero(self.counts & (self.index == model)) for model in models]

    def mean(self, by_name: Floats) -> Floats:
        """(name, ...) values as (model, ...). Sorting makes the last bit independent of names."""
        return np.array([np.sort(by_name[own], axis=0).mean(axis=0) for own in self.runs])

    def first(self, by_name: Any) -> list[Any]:
        """For each model, the entry of its first name."""
        return [by_name[own[0]] for own in self.runs]

    def merged(self, ensemble: Ensemble) -> Ensemble:
        """The ensemble of the distinct models. What their members differ by is noise."""
        sketch = ensemble.sketch
        institutions = ensemble.institutions
        return replace(
            ensemble,
            models=tuple(self.first(ensemble.models)),
            predictor=self.mean(ensemble.predictor),
            target=self.mean(ensemble.target),
            declared_families=tuple(self._declared(ensemble)),
            members=self._members(ensemble),
            sketch=sketch and replace(sketch, values=self.mean(sketch.values)),
            institutions=tuple(self.first(institutions)) if institutions else (),
        )

    def _declared(self, ensemble: Ensemble) -> list[str]:
        """A model is in the family that any of its names is listed in."""
        declared = self.first(ensemble.declared_families)
        for name in np.flatnonzero(_is_listed(ensemble)).tolist():
            declared[self.index[name]] = ensemble.declared_families[name]
        return declared

    def _members(self, ensemble: Ensemble) -> Members | None:
        """With k members, a departure from their mean times √(k / (k - 1)) is one's noise."""
        own_counts, own_noise = _noise_by_name(ensemble)
        counts = []
        samples = []
        for own in self.runs:
            counts.append(int(own_counts[own].sum()))
            for name in own:
                samples += own_noise[name]
            if len(own) > 1:
                fields = ensemble.predictor[own]
                # A name that is itself a mean of c members has 1/c of the variance of one.
                factor = np.sqrt(len(own) / (len(own) - 1) / np.mean(1 / own_counts[own]))
                departures = factor * (fields - fields.mean(axis=0))
                samples += sorted(departures, key=lambda field: field[ensemble.kept][0])
        return Members(tuple(counts), np.array(samples)) if samples else None


def distinct_models(ensembles: Sequence[Ensemble], rule: str) -> tuple[Distinct, list[str]]:
    """Which names are one model, judged on one or several of their fields, and warnings.

    Members stay apart where `models.families` says so, or where too few models would be left.
    """
    first = ensembles[0]
    fields = [own.predictor[:, own.kept] for own in ensembles]
    copy_of = numbered(
        [tuple(hash(field[k].tobytes()) for field in fields) for k in range(len(first.models))]
    )
    rows = numbered(list(zip(copy_of.tolist(), first.target.tolist(), strict=True)))
    counts = np.zeros(len(rows), bool)
    counts[np.unique(rows, return_index=True)[1]] = True

    stems = numbered([names.key(_MEMBER_LABEL.sub("", name)) for name in first.models])
    by_name = np.equal.outer(stems, stems)
    by_field = np.equal.outer(copy_of, copy_of)
    sketches = [own.sketch.values[:, own.sketch.kept] for own in ensembles if own.sketch]
    by_field |= np.all([_near_copies(field, copy_of) for field in fields + sketches], axis=0)
    may_join = _may_join(first, rule)
    copies = np.equal.outer(rows, rows)
    model = connected_components((by_name | by_field) & may_join | copies)[1]

    warnings = []
    if (parted := (by_name & np.not_equal.outer(model, model)).any(axis=1)).any():
        warnings.append(
            f"{listing(np.array(first.models)[parted])} are named like members of the same "
            "models, but models.families keeps them apart. That makes p too small and the skill "
            "too high. Set models.families: auto"
        )
    if (unnamed := (np.equal.outer(model, model) & ~by_name).any(axis=1)).any():
        warnings.append(
            f"{listing(np.array(first.models)[unnamed])} each have nearly the same field as "
            "another name, and count as runs of one model with it. If they are different models, "
            "check their files"
        )
    if (
        model.max() + 1 < limits.MIN_MODELS
        or np.ptp(Distinct(model, counts).mean(first.target)) == 0
    ):
        warnings.append(
            f"the {len(model)} names are members or copies of only {model.max() + 1} model(s), "
            "which are too few, or have one Y. Each name is taken as a model instead, so neither p "
            "nor the skill can be trusted"
        )
        model = np.arange(len(model))
        counts[:] = True
    means = Distinct(model, counts).mean(fields[0][:, :_MOST_CELLS])
    order = np.lexsort(means.T[::-1])
    return Distinct(np.argsort(order)[model], counts), warnings


def numbered(keys: Sequence[object]) -> Ints:
    """Equal keys get one number, from 0."""
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys])


def _is_listed(ensemble: Ensemble) -> Bools:
    """Which names the configuration puts in a family."""
    declared = ensemble.declared_families
    pairs = zip(ensemble.models, declared, strict=True)
    return np.array([family != name or declared.count(family) > 1 for name, family in pairs])


def _may_join(ensemble: Ensemble, rule: str) -> Bools:
    """The pairs of names that `models.families` does not keep apart."""
    family = numbered(ensemble.declared_families)
    if rule == "none":
        return np.eye(len(family), dtype=bool)
    is_listed = _is_listed(ensemble)
    return np.asarray(np.equal.outer(family, family) | ~np.logical_and.outer(is_listed, is_listed))


def _near_copies(fields: Floats, copy_of: Ints) -> Bools:
    """The pairs of (name, cell) fields that differ far less than models do.

    That must hold beside the leading pattern too: where one pattern is nearly all of a field, two
    models may well have the same amount of it.
    """
    close = np.zeros((len(copy_of), len(copy_of)), bool)
    different = np.unique(copy_of, return_index=True)[1]
    if fields.shape[1] < _FEWEST_CELLS or len(different) < 2:
        return close
    view = standardized(fields[different, :: 1 + fields.shape[1] // _MOST_CELLS])
    leading = np.linalg.eigh(view @ view.T)[1][:, -1]
    rest = view - np.outer(leading, leading @ view)
    ones = np.ones(view.shape[1])
    whole = squared_distances(view, view, ones)
    beside = squared_distances(rest, rest, ones)
    if beside.max() <= _ROUNDING * whole.max():
        return close
    apart = np.maximum(*(ratio(own, np.quantile(own, _DISTANT)) for own in (whole, beside)))
    near = apart < _NEAR_AS_A_GROUP
    in_group = near.sum(axis=0) > 2
    close = (apart < _NEAR_AS_A_PAIR) | (near & np.logical_or.outer(in_group, in_group))
    return np.asarray(close[np.ix_(copy_of, copy_of)])


def _noise_by_name(ensemble: Ensemble) -> tuple[Ints, list[list[Floats]]]:
    """The members that the reader averaged under each name, and its samples of their noise."""
    members = ensemble.members
    if members is None:
        return np.ones(len(ensemble.models), int), [[] for _ in ensemble.models]
    counts = np.array(members.counts)
    given = np.where(counts > 1, counts, 0)
    while given.sum() > len(members.noise):  # the reader kept only the first ones of each
        given = given.clip(0, given.max() - 1)
    return counts, [list(own) for own in np.split(members.noise, given.cumsum()[:-1])]
