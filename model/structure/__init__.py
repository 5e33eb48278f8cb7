"""Private: recognises indicators, cardinality, budgets, turnover and ratios in the algebra."""
