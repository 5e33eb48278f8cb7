"""Certificates: bounds that are written down step by step, and the checker that replays them."""
