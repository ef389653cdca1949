"""Names, scopes and linearity. The parts call each other through `seam.py` alone."""
