"""Ways to derive the other variables once the decisions are fixed."""
