"""A CSV file, worksheet or data frame to typed columns: separators, decimal marks, titles and totals."""
