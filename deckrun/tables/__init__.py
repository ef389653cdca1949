"""A CSV file to typed columns: separators, decimal marks, titles and totals."""
