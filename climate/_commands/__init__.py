"""One module for each command. Its `main` takes the parsed command line.

The public functions call the same modules, so Python can do what the commands do.
"""
