"""How rare it is for a record to hold a symbol some number of times, or not at all.

A count's rarity is minus the log of the share of healthy records whose own count of that symbol is
at least as rare. So a new count means much where counts are steady, and nothing where most records
have a count of their own.
"""

import numpy as np

from ..encoding.batch import Floats, Ints
from ..encoding.numbering import Records

_SHIFT = 40  # a key is a symbol above this many bits, and a number below
_PRIOR = 0.5  # records


class CountRarity:
    """Learnt from healthy records, in symbols below `limit`."""

    def __init__(self, records: Records, limit: int) -> None:
        held, every = records.counts(), np.arange(limit)
        keys, holders = np.unique(held.symbols << _SHIFT | held.counts, return_counts=True)
        lacking = len(records) - np.bincount(held.symbols, minlength=limit)
        keys, holders = np.concatenate((every << _SHIFT, keys)), np.concatenate((lacking, holders))
        order = keys.argsort()
        self._records, self._keys, self._holders = len(records), keys[order], holders[order]
        self._ranked = np.sort(keys >> _SHIFT << _SHIFT | holders)  # by symbol, the rarest first
        self._through = np.concatenate(([0], (self._ranked % (1 << _SHIFT)).cumsum()))
        lack = self._rarity(every, np.zeros(limit, np.int64))
        missed = np.argsort(-lack, kind="stable")  # the symbols, the most missed first
        self._rank = missed.argsort()
        self._missed, self._lack = np.append(missed, 0), np.append(lack[missed], -np.inf)

    def rarest(self, records: Records) -> tuple[Floats, Ints, Ints]:
        """For records that are not empty: the greatest rarity, its symbol, and that symbol's last
        place, or -1 if the record lacks it."""
        held = records.counts()
        firsts = held.owners.searchsorted(np.arange(len(records)))
        rarity = self._rarity(held.symbols, held.counts)
        best = np.lexsort((-rarity, held.owners))[firsts]
        # A record's ranks, sorted, run 0, 1, 2... up to the most missed symbol that it lacks.
        ranks = np.sort(held.owners << _SHIFT | self._rank[held.symbols]) % (1 << _SHIFT)
        unbroken = ranks == np.arange(len(ranks)) - firsts[held.owners]
        lacked = np.add.reduceat(unbroken, firsts, dtype=np.int64)
        lacks = self._lack[lacked] > rarity[best]
        symbols = np.where(lacks, self._missed[lacked], held.symbols[best])
        owners = records.owners()
        places = np.arange(len(owners)) - records.starts[owners]
        places[records.symbols != symbols[owners]] = -1
        last = np.maximum.reduceat(places, records.starts[:-1])
        return np.maximum(rarity[best], self._lack[lacked]), symbols, last

    def _rarity(self, symbols: Ints, counts: Ints) -> Floats:
        keys = symbols << _SHIFT | counts
        at = self._keys.searchsorted(keys, "right") - 1
        holders = np.where(self._keys[at] == keys, self._holders[at], 0) + 1  # with this record
        through = self._through[self._ranked.searchsorted(symbols << _SHIFT | holders, "right")]
        as_rare = through - symbols * self._records  # each symbol before it has every record once
        rarity: Floats = np.log((self._records + _PRIOR) / (as_rare + _PRIOR))
        return rarity
