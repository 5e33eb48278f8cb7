"""The search of any model: it moves the decisions, and derives the other variables."""
