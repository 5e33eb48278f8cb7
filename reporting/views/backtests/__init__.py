"""Private: the text and the page of a backtest."""
