"""Two results side by side, for `compare` and `verify`."""
