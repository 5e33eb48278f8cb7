"""Private: market data, from files or made up."""
