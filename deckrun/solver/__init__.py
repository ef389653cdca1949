"""Solves a problem, or a change to one, and checks the answer. `session.py` shows the whole way."""
