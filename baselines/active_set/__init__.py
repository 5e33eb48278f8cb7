"""Branch-and-bound over a compiled active-set method, for dense linear and quadratic models."""
