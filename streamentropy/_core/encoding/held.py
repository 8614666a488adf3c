"""Real numbers that wait for a count of bins to have the sample that fixes its edges."""

from typing import NamedTuple

import numpy as np

from .batch import NO_ENDS, Floats, Ints
from .bins import SAMPLE, flat_run, sample_start


class Held(NamedTuple):
    """A flat start may last for days, so it is kept as a `level` and a length alone."""

    level: float = 0.0
    flat: int = 0
    rest: Floats = np.empty(0)
    ends: Ints = NO_ENDS

    @property
    def is_sample(self) -> bool:
        return self.flat + len(self.rest) >= sample_start(self.flat) + SAMPLE

    def values(self) -> Floats:
        return np.concatenate((np.full(self.flat, self.level), self.rest))

    def then(self, values: Floats, ends: Ints) -> "Held":
        level = self.level if self.flat else next(iter(values), 0.0)
        run = 0 if len(self.rest) else flat_run(values, level)
        ends = np.concatenate((self.ends, ends + self.flat + len(self.rest)))
        return Held(level, self.flat + run, np.concatenate((self.rest, values[run:])), ends)
