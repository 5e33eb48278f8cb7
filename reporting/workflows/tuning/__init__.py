"""Private: tunes a heuristic, and tests the tuned settings."""
