"""Holding a scenario against what was counted and timed on the street."""
