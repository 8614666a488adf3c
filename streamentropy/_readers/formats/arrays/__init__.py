"""Numbers of a fixed width, with a header or without."""
