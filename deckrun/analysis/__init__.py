"""Problem and solution to traces, ranges and explanations. Modules that need SciPy are imported on use."""
