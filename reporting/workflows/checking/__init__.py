"""Answers found elsewhere, checked on the model as written and measured against a proof."""
