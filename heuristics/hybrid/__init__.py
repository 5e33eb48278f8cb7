"""Private: the default heuristic, a swarm with repair, local solves and discrete moves."""
