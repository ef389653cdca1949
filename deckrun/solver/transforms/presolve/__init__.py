"""Presolve and postsolve: a few vectorised rules that hold for all that a deck's later steps may move.

The rules are those of Andersen and Andersen, "Presolving in linear programming" (1995). Each has a file with its
postsolve. The deeper ones are left to the solvers, whose presolve cannot last from one step to the next.
"""
