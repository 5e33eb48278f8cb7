"""The solvers and the transformation that swarmgap registers with Pyomo."""
