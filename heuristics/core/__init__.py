"""Private: the shared parts of all heuristics: interface, run limits, swarms and penalties."""
