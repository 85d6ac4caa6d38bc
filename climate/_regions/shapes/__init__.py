"""The shapes of regions. Each is one module, which has its name in the configuration."""

from importlib import import_module

from .interface import Shape


def shape_named(name: str) -> Shape:
    """The shape that `region.shape` names."""
    shape: Shape = import_module(f".{name}", __package__).SHAPE
    return shape
