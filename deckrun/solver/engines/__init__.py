"""The solvers, one to a file, behind the interface of `engine.py`. They know no transformation."""
