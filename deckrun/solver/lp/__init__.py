"""Linear programs: cold starts, warm starts on the persistent GLOP, refinement, and certificates."""
