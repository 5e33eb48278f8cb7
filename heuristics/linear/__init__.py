"""The linear rows of a model, moves that are scored on them, and bound propagation."""
