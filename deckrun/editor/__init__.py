"""Serves an editor with what deckrun knows of a deck."""
