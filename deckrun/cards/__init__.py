"""Bytes to symbols: encodings, card images, spellings and control cards."""
