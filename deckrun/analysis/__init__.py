"""Turns a problem and its solution into traces, ranges and explanations. SciPy is imported only when it is used."""
