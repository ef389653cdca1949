"""Provides what every stage shares: array types, members, diagnostics, settings and atomic files."""
