"""The same questions where Y is a whole map: one target for each of its cells."""
