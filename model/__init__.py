"""Private: read market data, state portfolios in Pyomo, and translate Pyomo models to arrays."""
