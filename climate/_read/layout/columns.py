"""A variable's columns in a row, and other variables laid out to match them."""

import math
from dataclasses import dataclass

import numpy as np

from ..._core.errors import InputError
from ..._core.types import Floats
from ..formats import Variable
from . import values


@dataclass(frozen=True, eq=False)
class Columns:
    """Dimensions of `field` that are flattened into one, in the order of `sizes`."""

    field: Variable
    sizes: dict[str, int]

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def count(self) -> int:
        return math.prod(self.shape)

    def matched(self, item: Variable) -> dict[str, str]:
        """For each dimension of `item`, the one here that it stands for: by name, else by length.

        A grid file may name its dimensions differently. Those of length 1 need no partner.
        """
        own = {dim: size for dim, size in item.sizes.items() if size > 1 or dim in self.sizes}
        if own.items() <= self.sizes.items():
            return {dim: dim for dim in own}
        free = [dim for dim, size in self.sizes.items() if size > 1]
        last = free[-len(own) :]
        if len(own) > 1 and [self.sizes[dim] for dim in last] == list(own.values()):
            return dict(zip(own, last, strict=True))
        fitting = [[dim for dim in free if self.sizes[dim] == size] for size in own.values()]
        partners = [options[0] for options in fitting if len(options) == 1]
        if len(set(partners)) == len(own):
            return dict(zip(own, partners, strict=True))
        raise InputError(
            f"'{item.name}' in {item.where} has the shape {item.shape}, which does not fit "
            f"'{self.field.name}' in {self.field.where}, with {self.field.shape}. Check grid:"
        )

    def spread(self, item: Variable, like: Variable | None = None) -> Floats:
        """The numbers of `item`, one row for each column.

        Bounds have a dimension more than their coordinate, which is then given as `like`.
        """
        like = like or item
        numbers = values.arranged(item, like.dims)
        extra = numbers.shape[like.ndim :]
        partners = self.matched(like)
        numbers = numbers.reshape(*(like.sizes[dim] for dim in partners), *extra)
        places = [list(self.sizes).index(dim) for dim in partners.values()]
        numbers = numbers.transpose(*np.argsort(places), *range(len(places), numbers.ndim))
        stretched = [size if k in places else 1 for k, size in enumerate(self.shape)]
        whole = np.broadcast_to(numbers.reshape(*stretched, *extra), self.shape + extra)
        return whole.reshape(-1, *extra)
