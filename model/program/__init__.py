"""Private: the Program, a model as arrays, and what can be computed or proven from it."""
