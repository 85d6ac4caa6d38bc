"""The shapes that a region may have, by their names in the configuration."""

from .box import Box
from .ellipsoid import Ellipsoid
from .interface import Shape

SHAPES: dict[str, Shape] = {shape.name: shape for shape in (Ellipsoid(), Box())}
