"""From an agency's own files to a scenario: readers make a `Corridor`, and one builder consumes it."""
