"""Stage 2: files, stores and arrays become one `Ensemble` on one grid.

`formats` opens every kind of input as one lazy form. `layout` finds its axes, units and missing
values, `time` chooses and sums its steps, and `regrid` brings it to the common grid. The modules
beside them put the models, the target and the observations together.
"""

from .layout import units

__all__ = ["units"]
