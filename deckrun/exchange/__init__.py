"""A job result to the formats of other tools: JSON and CSV."""
