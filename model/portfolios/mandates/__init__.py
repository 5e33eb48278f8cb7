"""Private: the mandates of a portfolio, one a file. Each reads its options and states its rows."""
