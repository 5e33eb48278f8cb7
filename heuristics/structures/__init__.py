"""Structures that are recognised in a model's rows, each with its starts and its moves."""
