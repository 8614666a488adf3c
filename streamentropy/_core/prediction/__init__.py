"""Each symbol's surprise, given those before it."""
