"""Private: portfolio problems, stated as plain Pyomo models."""
