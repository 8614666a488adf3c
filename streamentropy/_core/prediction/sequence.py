"""Each symbol's surprise, in data that is all at hand."""

import numpy as np

from ..encoding.batch import Floats
from ..encoding.numbering import GAP, Numbers, batch_of
from ..errors import InputError
from ..settings import MAX_ALPHABET
from .predictor import Predictor


def surprises(symbols: Numbers, baseline: Numbers | None, limit: int) -> Floats:
    """In nats, and NaN at each gap. With a baseline, nothing is learnt from `symbols`.

    Only tokens may be numbered `limit` or more, and those that the baseline lacks come last.
    """
    predictor = Predictor(limit)
    if baseline is None:
        _check_tokens(symbols, limit, "the data")
    else:
        spare = int(symbols.max(initial=0) >= limit)
        _check_tokens(baseline, limit - spare, "the baseline")
        predictor.surprises(batch_of(baseline, np.array([len(baseline)])))
        symbols = symbols.clip(max=limit - 1)  # one new token is as surprising as another
    out = np.full(len(symbols), np.nan)
    out[symbols != GAP] = predictor.surprises(batch_of(symbols), learn=baseline is None)
    return out


def _check_tokens(symbols: Numbers, limit: int, name: str) -> None:
    if symbols.max(initial=0) >= limit:
        raise InputError(
            f"{name} passes the limit of {MAX_ALPHABET:,} different tokens at position "
            f"{int((symbols >= limit).argmax()):,}: mask the numbers and ids in them, or group "
            "numbers with bins"
        )
