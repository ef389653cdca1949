"""Benders decomposition, which finds a basis for an LP that sizes a few things against many hours or scenarios."""
