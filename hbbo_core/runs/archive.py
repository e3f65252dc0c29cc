"""The checkpoint's container: a JSON document whose arrays follow it as raw bytes, then a checksum.

Every later release must open format 1. Nothing in it is pickled or executed.

    line 1         hbbo checkpoint 1
    line 2         the document, in ASCII; checkpoint.py and dialogue_file.py have its keys
    payload        the document's arrays, little-endian and row by row
    last 32 bytes  the SHA-256 of all that comes before

In the document an array is {"dtype": "<f8", "shape": [2, 3], "offset": 0}, where the offset counts bytes
from the start of the payload.
"""

import json
import os
import re
import stat
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from hashlib import sha256
from typing import Any

import numpy as np

from hbbo_core.support.errors import CheckpointError
from hbbo_core.support.files import claimed, companion, write_atomically

FORMAT = 1
SIGNATURE = b"hbbo checkpoint "
LONGEST_WAIT = 30.0  # seconds
MALFORMED = (ValueError, TypeError, LookupError, AttributeError, ArithmeticError)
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


def checked_path(path: Any) -> str:
    if not isinstance(path, (str, os.PathLike)) or not os.fspath(path):
        raise CheckpointError(f"checkpoint must be the path of a file, not {path!r}")
    return os.path.abspath(path)  # the user's function may change the working folder


def read(path: str) -> Any:
    """Return the document, or None if there is no file yet."""
    try:
        if not stat.S_ISREG(os.stat(path).st_mode):
            raise CheckpointError(f"the checkpoint {path} is not an ordinary file")
        with open(path, "rb") as stream:
            data = stream.read(64)
            data += stream.read() if data.startswith(SIGNATURE) else b""
    except FileNotFoundError:
        return None
    except OSError as error:
        raise CheckpointError(f"cannot read the checkpoint {path}: {error.strerror}") from None
    try:
        return decode(data)
    except CheckpointError as fault:
        raise refusal(path, str(fault)) from None


def write(path: str, document: dict[str, Any]) -> None:
    try:
        write_atomically(path, encode(document))
    except OSError as error:
        raise CheckpointError(f"cannot write the checkpoint {path}: {error.strerror}") from None


@contextmanager
def awaited(path: str) -> Iterator[None]:
    """Hold the file's lock, once whoever has it for a moment lets go."""
    deadline = time.monotonic() + LONGEST_WAIT
    with ExitStack() as stack:
        while True:
            try:
                stack.enter_context(claimed(companion(path, "lock")))
            except BlockingIOError:
                if time.monotonic() > deadline:
                    raise in_use(path) from None
                time.sleep(0.01)
                continue
            except OSError:  # the folder is read-only or missing, as a write will say
                pass
            break
        yield


def in_use(path: str) -> CheckpointError:
    return CheckpointError(
        f"the checkpoint {path} is in use by another search; let that end, or name another file"
    )


def refusal(path: str, fault: str) -> CheckpointError:
    return CheckpointError(
        f"{path} {fault}, and was left as it is; to start afresh, remove it or name another"
    )


@contextmanager
def refusing_damage(path: str) -> Iterator[None]:
    try:
        yield
    except CheckpointError:
        raise
    except MALFORMED as error:
        raise refusal(path, f"is damaged ({type(error).__name__}: {error!s:.100})") from None
