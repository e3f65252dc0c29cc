"""Writing a file so that a reader, or a crash, finds the old content or the new and never a part."""

import os
import stat
from contextlib import suppress


def write_atomically(path: str | os.PathLike[str], content: bytes) -> None:
    """Replace the file at `path`, keeping its permissions and any symbolic link that leads to it."""
    try:
        mode = os.stat(path).st_mode
    except FileNotFoundError:
        mode = None
    if mode is None or stat.S_ISREG(mode):
        _replace(os.path.realpath(path), content, mode)
    else:  # a pipe or a device must stay what it is
        with open(path, "wb") as stream:
            stream.write(content)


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
