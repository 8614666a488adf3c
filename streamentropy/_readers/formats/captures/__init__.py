"""Bytes, bits and digits, as they are or written out as text."""
