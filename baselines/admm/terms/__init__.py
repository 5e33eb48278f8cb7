"""The simple convex functions into which a model is split, one kind a file."""
