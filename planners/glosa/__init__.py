"""Speed advice at signals."""
