"""What planners are given and what they answer: `Traffic` and `Commands`, `Junctions` and `Switches`."""
