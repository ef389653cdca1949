"""A job result as one page for the browser, which works offline."""
