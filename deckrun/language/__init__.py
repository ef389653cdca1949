"""Tokens to a checked model and its steps: textX, scopes and linearity."""
