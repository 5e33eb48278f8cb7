"""Rolling backtests, with the gap of each rebalance."""
