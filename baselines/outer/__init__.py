"""Private: branch-and-bound over an outer approximation."""
