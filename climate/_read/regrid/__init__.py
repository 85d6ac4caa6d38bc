"""The common grid, and how each source reaches it."""
