"""Private: runs solvers and heuristics, and returns records."""
