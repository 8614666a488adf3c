"""The libraries that only some files need."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._core.errors import InputError


@contextmanager
def needing_the_extra() -> Iterator[None]:
    """Reword a failure to import one of them."""
    try:
        yield
    except ImportError as error:
        raise InputError(
            f"Parquet, Excel and Zstandard need the extra 'formats' ({error}): "
            "pip install 'streamentropy[formats]'"
        ) from None
