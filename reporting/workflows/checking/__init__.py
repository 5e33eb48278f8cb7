"""Answers found elsewhere: read, completed, and checked on the model as written."""
