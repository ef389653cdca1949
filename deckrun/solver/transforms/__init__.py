"""The transformations that a problem goes down, and its answer comes back up."""
