"""Private: runs users' Python files, and finds the model in them."""
