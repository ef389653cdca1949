"""Where the cells of a piece stand in a sheet. A reading must account for every line, and be the only one that does."""
