"""One column of a table, in text or in a file of its own kind."""
