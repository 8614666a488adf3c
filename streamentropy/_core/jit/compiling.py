"""The decorators that compile kernels."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
import numpy as np

from .cache import KernelFiles

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so numba's reference counting, slow in inner loops, is left out.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

# Short for unsigned. As an index, `u(i)` spares numba's test for a negative one.
u: Any = np.uint64


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    compiled = _compiled(function, forceinline=False)
    with suppress(RuntimeError, AttributeError):  # no writable cache folder, or the JIT is off
        compiled.enable_caching()
        cache = compiled._cache
        cache._cache_file = KernelFiles(cache.cache_path, cache._impl.filename_base)
    return cast(F, compiled)


def inline(function: F) -> F:
    """Compile a function into the kernels that call it."""
    return cast(F, _compiled(function, forceinline=True, no_cpython_wrapper=True))


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    compiled = numba.njit(**_OPTIONS, **options)(function)
    # Left alone, numba compiles a function again for each constant that a kernel passes it.
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda given, named: resolve(
            tuple(map(numba.types.unliteral, given)), named
        )
    return compiled
