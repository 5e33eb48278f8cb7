"""Private: turns each record into text and a page. No view runs a solver."""
