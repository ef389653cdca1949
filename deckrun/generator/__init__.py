"""Model and data to a sparse problem with labels, evaluated over whole arrays."""
