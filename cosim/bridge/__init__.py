"""The only code that talks to SUMO: start it, observe it, act on it."""
