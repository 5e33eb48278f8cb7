"""The kinds of nonlinear term that the active-set engine takes, one in each file."""
