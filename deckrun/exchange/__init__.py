"""A job result or a problem to the formats of other tools: JSON, CSV, MPS, LP, and the archive's own."""
