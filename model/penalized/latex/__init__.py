"""Private: the penalised form as mathematics, written from the arrays that it evaluates."""
