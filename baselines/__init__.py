"""Private: proofs of optima and bounds."""
