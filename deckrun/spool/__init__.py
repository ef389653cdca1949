"""Queued decks to archived results: SQLite, processes and Dask."""
