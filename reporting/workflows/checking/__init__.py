"""Answers found elsewhere: read, completed, and judged on the model as written."""
