"""Bytes to symbols: encodings, card images, spellings, control cards and CSV files."""
