"""MPS and CPLEX LP text to a problem, and back."""
