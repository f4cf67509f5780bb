"""A user's SUMO scenario: finding it, reading it, and copying it so that SUMO never writes beside it."""
