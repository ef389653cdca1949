"""The spool on disk: SQLite, the queue in it, and the stored forms of inputs and results."""
