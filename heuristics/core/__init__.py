"""Private: what all heuristics share: the interface, run limits, swarms and penalties."""
