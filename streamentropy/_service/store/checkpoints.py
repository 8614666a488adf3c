"""A checkpoint as it is stored: msgpack of named arrays and numbers, compressed with zlib."""

import zlib
from typing import Any

import msgpack
import numpy as np
from numpy.lib.format import descr_to_dtype, dtype_to_descr

from ..._core.alerts.origin import Checkpoint


def packed(checkpoint: Checkpoint) -> bytes:
    return zlib.compress(msgpack.packb(checkpoint, default=_from_numpy), 1)


def unpacked(body: bytes) -> Checkpoint:
    checkpoint: Checkpoint = msgpack.unpackb(
        zlib.decompress(body), use_list=False, object_hook=_to_numpy
    )
    return checkpoint


def _from_numpy(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return {"dtype": dtype_to_descr(value.dtype), "shape": value.shape, "bytes": value.tobytes()}


def _to_numpy(fields: dict[str, Any]) -> Any:
    if fields.keys() != {"dtype", "shape", "bytes"}:
        return fields
    layout: Any = fields["dtype"] if isinstance(fields["dtype"], str) else list(fields["dtype"])
    return np.frombuffer(fields["bytes"], descr_to_dtype(layout)).reshape(fields["shape"])
