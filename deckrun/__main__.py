from deckrun.cli import script

script()
