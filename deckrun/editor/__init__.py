"""The language server, through which an editor knows decks."""
