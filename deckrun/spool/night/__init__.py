"""A night: its file, the drain, deliveries and the report in the morning."""
