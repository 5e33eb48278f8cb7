"""Risk against return, with a proven bound at each point."""
