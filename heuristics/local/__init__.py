"""Private: local solvers and neighbourhoods."""
