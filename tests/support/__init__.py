"""Models, formulas and paths that several test modules share."""
