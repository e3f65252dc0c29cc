"""A private, bounded folder of entries that can always be made again.

Entries are machine code and pickles, so reading one is as good as running it: the folder and each entry must
belong to this user and be closed to writing by others. The folder is made with mode 700.

    .model   the Program, bounds and warnings; named after the source, its tables, its .col and .row files,
             and the overridden params that are not inputs
    .params  which params are inputs; named after the source
    .so      the machine code; named after the Program, the compiler, the CPU and the C library

Every name also covers the versions of hbbo and Python, and the size and date of hbbo's own files. A run that
finds its entries imports neither SymPy nor Lark, and starts no process.

An entry is written elsewhere and renamed into place, so concurrent runs, a kill or a full disk leave no half
of one. It ends with a digest of its name and content, and is made again if that does not match. Past
SIZE_BOUND the least recently used entries go; other files in the folder are left alone.
"""

import contextlib
import functools
import os
import re
import stat
import sys
import time
from collections.abc import Iterator

import hbbo_core.evaluate.operations
from hbbo_core.support.version import __version__

try:
    from _blake2 import blake2b  # the one that hashlib offers, without the 3 ms of loading OpenSSL
except ImportError:
    from hashlib import blake2b

SIZE_BOUND = 256 * 2**20  # bytes
ABANDONED_AFTER = 3600  # seconds, after which scratch files must be those of a killed process

# Listing the folder takes longer the more it holds. So each listing leaves some room for each entry, and the
# next waits until writes have used that up.
ROOM_AN_ENTRY = 1024  # bytes
FEW_ENTRIES = 100  # are listed at every write

_ROOM = "hbbo-room"  # the file that says how much is left
_DIGEST_SIZE = 20
_DISK_BLOCK = 4096
_ENTRY = re.compile(r"[0-9a-f]{40}\.(model|params|so)")
_SCRATCH_PREFIX = "hbbo-scratch-"
_MAKERS = ("syntax", "model", "elaborate", "ampl", "compile", "loading")  # the rooms that entries come from


class Cache:
    """The user's cache. Raises OSError if it cannot be made, or is not safe to load from."""

    def __init__(self) -> None:
        self.folder = os.path.abspath(os.environ.get("HBBO_CACHE_DIR") or _default_folder())
        os.makedirs(self.folder, mode=0o700, exist_ok=True)
        if not _is_private(os.stat(self.folder)):
            raise PermissionError("other users can write to its folder")

    def path(self, name: str) -> str:
        return os.path.join(self.folder, name)

    def read(self, name: str) -> bytes | None:
        """Return an entry's content, or None if it is missing, damaged or not this user's."""
        try:
            status = os.lstat(self.path(name))
            if not (stat.S_ISREG(status.st_mode) and _is_private(status)):
                return None
            with open(self.path(name), "rb") as file:
                sealed = file.read()
        except OSError:
            return None
        content = sealed[:-_DIGEST_SIZE]
        if sealed[-_DIGEST_SIZE:] != _digest(name, content):
            return None
        with contextlib.suppress(OSError):
            os.utime(self.path(name))  # marks it as recently used
        return content

    def write(self, name: str, content: bytes) -> None:
        self._put(name, content)
        self._charge(max(len(content), _DISK_BLOCK))

    @contextlib.contextmanager
    def scratch(self) -> Iterator[str]:
        """Lend an empty folder on the cache's own file system."""
        import tempfile

        with tempfile.TemporaryDirectory(
            "", _SCRATCH_PREFIX, self.folder, ignore_cleanup_errors=True
        ) as folder:
            yield folder

    def _put(self, name: str, content: bytes) -> None:
        """Put an entry in place atomically. Its digest comes last, where a library's loader does not look."""
        with self.scratch() as scratch:
            draft = os.path.join(scratch, name)
            with open(os.open(draft, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
                file.write(content)
                file.write(_digest(name, content))
            os.replace(draft, self.path(name))

    def _charge(self, size: int) -> None:
        note = self.read(_ROOM)
        room = (int(note) if note else 0) - size
        if room < 0:
            count = self._trim()
            room = ROOM_AN_ENTRY * count if count > FEW_ENTRIES else 0
        if room or note:
            self._put(_ROOM, b"%d" % room)

    def _trim(self) -> int:
        """Delete abandoned scratch folders, and the entries longest unused. Return how many are kept."""
        import shutil

        entries = []
        for name in os.listdir(self.folder):
            with contextlib.suppress(OSError):  # another process may be trimming too
                status = os.lstat(self.path(name))
                if _ENTRY.fullmatch(name):
                    entries.append((status.st_mtime_ns, max(status.st_size, _DISK_BLOCK), name))
                elif name.startswith(_SCRATCH_PREFIX) and time.time() - status.st_mtime > ABANDONED_AFTER:
                    shutil.rmtree(self.path(name))
        total = kept = 0
        for _, size, name in sorted(entries, reverse=True):
            total += size + ROOM_AN_ENTRY
            if total <= SIZE_BOUND:
                kept += 1
            else:
                with contextlib.suppress(OSError):
                    os.remove(self.path(name))
        return kept


def entry_name(kind: str, *parts: str | bytes) -> str:
    """Name an entry after all that it depends on; this installation of hbbo always counts."""
    return f"{_digest(_installation(), *parts).hex()}.{kind}"


def _digest(*parts: str | bytes) -> bytes:
    digest = blake2b(digest_size=_DIGEST_SIZE)
    for part in parts:
        data = part.encode(errors="surrogatepass") if isinstance(part, str) else part
        digest.update(len(data).to_bytes(8))
        digest.update(data)
    return digest.digest()


@functools.cache
def _installation() -> str:
    """Describe the files that make entries. Unlike a version number, this also changes with each edit."""
    front_end = os.path.dirname(os.path.dirname(__file__))
    evaluators = os.path.dirname(hbbo_core.evaluate.operations.__file__)
    folders = [os.path.join(front_end, room) for room in _MAKERS]
    files = [file for folder in (*folders, evaluators) for file in os.scandir(folder) if file.is_file()]
    stamps = sorted((file.path, file.stat().st_size, file.stat().st_mtime_ns) for file in files)
    return repr((__version__, sys.version, stamps))


def _default_folder() -> str:
    # platformdirs gives the same folders, but importing it would add a tenth to a cached solve.
    home = os.path.expanduser("~")
    base = os.environ.get("XDG_CACHE_HOME", "")
    if not os.path.isabs(base):
        base = os.path.join(home, "Library/Caches" if sys.platform == "darwin" else ".cache")
    if not os.path.isabs(base):
        raise FileNotFoundError("this user has no home folder")
    return os.path.join(base, "hbbo")


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
