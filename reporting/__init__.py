"""Private: comparisons of heuristics with proofs, and their rendering."""
