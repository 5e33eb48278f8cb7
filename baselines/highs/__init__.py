"""Private: the solver HiGHS."""
