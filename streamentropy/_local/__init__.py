"""Streams in this process."""
