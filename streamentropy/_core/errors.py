"""The exceptions that callers see."""

import reprlib


class StreamEntropyError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(StreamEntropyError, ValueError):
    """The data was refused, and nothing changed."""


class SettingsError(StreamEntropyError, ValueError):
    """A setting is unknown, out of range or at odds with another."""


def quoted(value: object) -> str:
    """A user's value for a message: short, on one line, with control characters escaped."""
    if isinstance(value, int) and value.bit_length() > 256:
        return f"an integer of {value.bit_length():,} bits"
    shortener = reprlib.Repr()
    shortener.maxstring = shortener.maxother = 60
    shortener.maxlevel = 2
    return shortener.repr(value)
