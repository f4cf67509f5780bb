"""V2V platoons."""
