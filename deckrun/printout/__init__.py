"""A job result to pages, and pages to a file, a terminal or a PDF."""
