"""What a light will do."""
