"""Private: the text and the page of a frontier."""
