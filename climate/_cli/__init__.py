"""The command line: its arguments, and how it ends."""
