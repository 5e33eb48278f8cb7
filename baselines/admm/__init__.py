"""Private: branch-and-bound that relaxes many nodes at once, by ADMM."""
