"""Writing a file so that a reader, or a crash, finds the old content or the new and never a part."""

import os
import stat
from contextlib import suppress


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file at `path`, keeping its permissions and any symbolic link that leads to it."""
    try:
        status = os.stat(path)
    except FileNotFoundError:
        _replace(os.path.realpath(path), content, None)
        return
    descriptor = _standard_stream(status)
    if descriptor is None and stat.S_ISREG(status.st_mode):
        _replace(os.path.realpath(path), content, status.st_mode)
    else:  # a pipe or a device must stay what it is, and a log must keep what was printed to it
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            stream.write(content)


def _standard_stream(status: os.stat_result) -> int | None:
    """Return the descriptor of standard output or error, if that is where the path leads."""
    for descriptor in (1, 2):
        with suppress(OSError):  # it is closed
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _replace(path: str, content: bytes, mode: int | None) -> None:
    draft = os.path.join(os.path.dirname(path), f".hbbo-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as stream:
            if mode is not None:
                os.fchmod(stream.fileno(), stat.S_IMODE(mode))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, path)
    except BaseException:
        with suppress(OSError):
            os.unlink(draft)
        raise
