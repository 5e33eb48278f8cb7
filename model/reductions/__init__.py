"""Private: rewrites that remove variables from a Program and keep its optimum."""
