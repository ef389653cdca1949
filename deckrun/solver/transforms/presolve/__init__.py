"""Makes a problem small before it is solved, and carries the answer back."""
