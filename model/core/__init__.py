"""Private: errors, array types, the clock, option checks and tolerances."""
