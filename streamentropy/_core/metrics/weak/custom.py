"""Nearness under a user's own λ, evaluated in Python.

Any λ that the paper allows ranks neighbours by their match masks, so the search is the usual one.
"""

import math
from collections.abc import Callable
from numbers import Real

import numpy as np

from ...encoding.batch import Floats, Ints
from ...errors import InputError, SettingsError, quoted
from ...window.text import WIDE, TextView

MAX_WORK = 10_000_000  # points × depth
_ROUNDING = 1e-12


class CustomLambda:
    """A λ, checked on a grid beforehand and then at every value that it is asked for."""

    def __init__(self, function: Callable[[float], float], depth: int, points: int) -> None:
        if not callable(function):
            raise SettingsError(f"lam must be a function of one number, not {quoted(function)}")
        if points * depth > MAX_WORK:
            raise InputError(
                f"with your own lam, points × depth may be at most {MAX_WORK:,}, and this is "
                f"{points:,} × {depth}: set window or stride, or lower depth"
            )
        self._function = function
        self._grid = np.union1d(np.linspace(0, depth, 16 * depth + 1), np.geomspace(1e-6, 1, 200))
        self._on_grid = self._call(self._grid)
        if abs(self._on_grid[0]) > _ROUNDING:
            raise SettingsError(f"lam(0) must be 0, not {self._on_grid[0]:.6g}")
        self._check_order(self._grid, self._on_grid)

    def __call__(self, text: TextView, points: Ints, neighbours: Ints) -> Floats:
        symbols = text.data.view(WIDE) if text.wide else text.data
        values = np.zeros(neighbours.shape)
        for offset in reversed(range(text.depth)):
            differ = symbols[neighbours + offset] != symbols[points + offset, None]
            values[~differ] += 1
            arguments, where = np.unique(values[differ], return_inverse=True)
            results = self._call(arguments)
            self._check_order(np.append(self._grid, arguments), np.append(self._on_grid, results))
            values[differ] = np.clip(results, 0, 1)[where]
        return values

    def _call(self, arguments: Floats) -> Floats:
        results: list[float] = []
        for t in arguments.tolist():
            try:
                value = self._function(t)
            except (ArithmeticError, TypeError, ValueError) as error:
                raise SettingsError(f"lam({t:.6g}) failed: {error}") from error
            if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
                value = value.item()
            if not isinstance(value, Real) or not -math.inf < float(value) <= 1 + _ROUNDING:
                raise SettingsError(
                    f"lam must give numbers up to 1; lam({t:.6g}) is {quoted(value)}"
                )
            results.append(float(value))
        return np.array(results)

    @staticmethod
    def _check_order(arguments: Floats, results: Floats) -> None:
        order = np.argsort(arguments, kind="stable")
        falls = np.flatnonzero(np.diff(results[order]) < -_ROUNDING)
        if len(falls):
            a, b = order[falls[0]], order[falls[0] + 1]
            raise SettingsError(
                f"lam must never decrease, but lam({arguments[a]:.6g}) is {results[a]:.6g} "
                f"and lam({arguments[b]:.6g}) is {results[b]:.6g}"
            )
