"""The change alert: pattern counts of the newest symbols, held against the stream's past."""
