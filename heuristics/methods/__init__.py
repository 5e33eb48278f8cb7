"""Private: the built-in heuristics, one a file or folder."""
