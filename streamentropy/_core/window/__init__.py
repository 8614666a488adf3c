"""The window: its text, the points cut from it, its symbol counts and its memory."""
