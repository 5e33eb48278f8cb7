"""Answers as users give them: read by name or by position, and completed."""
