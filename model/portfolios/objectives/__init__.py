"""Private: the objectives of a portfolio, one a file."""
