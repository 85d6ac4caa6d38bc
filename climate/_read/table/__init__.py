"""The table of Y, however a person or a program saved it. No value ever moves to another column.

`text` and `documents` bring each format to a `Sheet`: a header and rows of cells. `aligned` does
that for columns between spaces. `values` then finds the models' names and their Y.
"""

from .values import Models, Table, read_table

__all__ = ["Models", "Table", "read_table"]
