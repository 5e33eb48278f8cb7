"""Private: the penalised form, and the search problem that a heuristic sees."""
