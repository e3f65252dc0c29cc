"""Having a file to oneself, and writing one so that a reader or a crash finds the old content or the new."""

import fcntl
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

# Who holds what, by process and path: the system's locks do not tell one thread from another.
_claims: dict[tuple[int, str], object] = {}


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


def companion(path: str, kind: str) -> str:
    """Name a hidden file beside this one. The name is short however long the file's own is."""
    folder, name = os.path.split(os.path.realpath(path))
    return os.path.join(folder, f".hbbo-{zlib.crc32(os.fsencode(name)):08x}.{kind}")


@contextmanager
def claimed(path: str) -> Iterator[int]:
    """Make or take over a file, lend its descriptor, and then remove it unless it has been renamed.

    Raises BlockingIOError if another thread or process holds it. One that was killed holds nothing.
    """
    key, claim = (os.getpid(), path), object()
    if _claims.setdefault(key, claim) is not claim:
        raise BlockingIOError
    with ExitStack() as stack:
        stack.callback(_claims.pop, key)
        while True:  # its last holder may remove it between our opening and our locking
            descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o666)
            stack.callback(os.close, descriptor)
            if not _try_to_lock(descriptor):
                raise BlockingIOError
            if _leads_to(path, descriptor):
                break
        try:
            yield descriptor
        finally:
            with suppress(OSError):
                if _leads_to(path, descriptor):
                    os.unlink(path)


def _try_to_lock(descriptor: int) -> bool:
    """Unlike `flock`, this lock does not live on in forked workers. Some file systems have none to give."""
    try:
        fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return not isinstance(error, (BlockingIOError, PermissionError))
    return True


def _leads_to(path: str, descriptor: int) -> bool:
    try:
        return os.path.samestat(os.lstat(path), os.fstat(descriptor))
    except FileNotFoundError:
        return False


def _standard_stream(status: os.stat_result) -> int | None:
    """Return the descriptor of standard output or error, if that is where the path leads."""
    for descriptor in (1, 2):
        with suppress(OSError):  # it is closed
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _replace(path: str, content: bytes, mode: int | None) -> None:
    with _draft_of(path) as (draft, descriptor), open(descriptor, "wb", closefd=False) as stream:
        if mode is not None:
            os.fchmod(descriptor, stat.S_IMODE(mode))
        stream.truncate()
        stream.write(content)
        stream.flush()
        os.fsync(descriptor)
        os.replace(draft, path)


@contextmanager
def _draft_of(path: str) -> Iterator[tuple[str, int]]:
    """A file's drafts have one name, so the next write uses up any that a kill has left."""
    with ExitStack() as stack:
        draft = companion(path, "tmp")
        try:
            descriptor = stack.enter_context(claimed(draft))
            is_ours = os.fstat(descriptor).st_uid == os.geteuid()
        except OSError:  # another writer has it
            is_ours = False
        if not is_ours:
            draft = companion(path, f"{os.urandom(6).hex()}.tmp")
            descriptor = stack.enter_context(claimed(draft))
        yield draft, descriptor
