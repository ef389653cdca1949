"""The sparse problem and its labels, which is all that the solver and the problem files know of a deck."""
