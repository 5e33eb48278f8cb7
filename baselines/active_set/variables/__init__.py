"""The kinds of variable that the relaxation leaves out, one in each file."""
