"""The public API, a thin layer over the job result. Import it from `deckrun`."""
