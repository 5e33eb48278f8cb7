"""Private: one solve, and one comparison of heuristics with a reference."""
