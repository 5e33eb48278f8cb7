"""The duals and reduced costs of a continuous model as written, whichever engine solved it."""
