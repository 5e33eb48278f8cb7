"""Private: the typed results, and the arithmetic of gaps."""
