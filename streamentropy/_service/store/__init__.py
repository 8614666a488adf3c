"""The SQLite store: its file, and each stream's rows."""
