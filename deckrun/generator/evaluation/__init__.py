"""Expressions and domains over whole arrays. They call each other through `seam.py` alone."""
