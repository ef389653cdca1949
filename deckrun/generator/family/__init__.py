"""What a PARA moves: the problem at each p, and how it depends on p."""
