"""Studies: many runs, each paired with its baseline."""
