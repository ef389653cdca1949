"""Our own algebra on a basis: its factors, its vertex, and pivots to the next."""
