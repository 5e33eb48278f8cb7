"""Private: the penalised form, which is all that a heuristic sees of a model."""
