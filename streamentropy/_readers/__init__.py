"""Files and pipes to batches of symbols. Nothing here imports Ray or numba.

    source -> compression -> a format -> batches                   captures and sequences
                                      -> cells -> coder -> batches    the formats of tokens

Each stage is a generator that yields at least once for each piece it takes, if only an empty
piece, and a silent source sends empty pieces. So nothing waits to fill a buffer, and a stage that
looks ahead (`Reading.lookahead`) can give up waiting. Where the pieces are cut changes no result.
"""

from .input import Input, open_input
from .read_options import FORMATS, ReadOptions

__all__ = ["FORMATS", "Input", "ReadOptions", "open_input"]
