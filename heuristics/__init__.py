"""Private: methods that search a penalised form."""
