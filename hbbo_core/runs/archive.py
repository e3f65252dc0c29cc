"""The checkpoint's container: a JSON document whose arrays follow it as raw bytes, then a checksum."""

import json
import re
from hashlib import sha256
from typing import Any

import numpy as np

from hbbo_core.support.errors import CheckpointError

FORMAT = 1
SIGNATURE = b"hbbo checkpoint "
_FIRST_LINE = re.compile(SIGNATURE + rb"([1-9][0-9]{0,8})\n")
_CHECKSUM_SIZE = 32
_ELEMENT = re.compile(r"<f[48]|<[iu][248]|\|[iu]1")


def encode(document: dict[str, Any]) -> bytes:
    payload = bytearray()

    def set_aside(array: np.ndarray[Any, Any]) -> dict[str, Any]:
        element, offset = array.dtype.newbyteorder("<"), len(payload)
        payload.extend(array.astype(element, copy=False).tobytes())
        return {"dtype": element.str, "shape": array.shape, "offset": offset}

    text = json.dumps(document, default=set_aside, allow_nan=False)
    content = b"%b%d\n%b\n%b" % (SIGNATURE, FORMAT, text.encode(), bytes(payload))
    return content + checksum(content)


def decode(data: bytes) -> Any:
    """Return the document, with read-only arrays over `data`, or raise CheckpointError."""
    first_line = _FIRST_LINE.match(data)
    if first_line is None:
        raise CheckpointError("is not an hbbo checkpoint")
    if int(first_line[1]) > FORMAT:
        raise CheckpointError(f"has format {int(first_line[1])}, which needs a later release of hbbo")
    content = data[:-_CHECKSUM_SIZE]
    if checksum(content) != data[-_CHECKSUM_SIZE:]:
        raise CheckpointError("is damaged (its checksum is wrong)")
    text, _, payload = content[first_line.end() :].partition(b"\n")
    try:
        return json.loads(
            text, object_hook=lambda entry: _array(entry, payload) if "dtype" in entry else entry
        )
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise CheckpointError(f"is damaged ({error})") from None


def checksum(content: bytes) -> bytes:
    return sha256(content).digest()


def _array(entry: dict[str, Any], payload: bytes) -> np.ndarray[Any, Any]:
    shape, offset = entry["shape"], entry["offset"]
    if not _ELEMENT.fullmatch(entry["dtype"]):
        raise ValueError("an array has an unknown element type")
    if not all(type(size) is int and 0 <= size < 2**31 for size in shape) or not 1 <= len(shape) <= 2:
        raise ValueError("an array has an impossible shape")
    count = shape[0] * shape[1] if len(shape) == 2 else shape[0]
    return np.frombuffer(payload, entry["dtype"], count, offset).reshape(shape)
