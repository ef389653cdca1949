"""Makes `abs`, `min`, `max`, products with a binary variable and switched rows linear, over whole arrays."""
