"""Private: the global solver SCIP, in a child process."""
