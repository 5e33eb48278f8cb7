"""Private: finds the tables in a grid of cells, and the series of each asset in a table."""
