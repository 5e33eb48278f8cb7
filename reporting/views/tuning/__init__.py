"""Private: the text and the files of a tuning."""
