"""Translates GNU MathProg into a deck."""
