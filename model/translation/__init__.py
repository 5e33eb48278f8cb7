"""Private: one walk over a Pyomo model, which gives its Program."""
