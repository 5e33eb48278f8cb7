"""Private: reads market data and small tables from files, and generates synthetic returns."""
