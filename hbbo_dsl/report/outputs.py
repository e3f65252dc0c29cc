"""Finding out that an output cannot be written before the work is done, not after."""

import os
import shlex


def check_writable(path: str | os.PathLike[str]) -> None:
    """Raise a ValueError that gives the cause and the repair, unless `write_atomically` can write there."""
    name = os.fspath(path)
    obstacle = _obstacle(name)
    if obstacle is not None:
        cause, repair = obstacle
        raise ValueError(f"cannot write '{name}': {cause}\n  help: {repair}")


def _obstacle(name: str) -> tuple[str, str] | None:
    if not os.path.basename(name) or os.path.isdir(name):
        return "it names a folder, not a file", "add a file name"
    if os.path.exists(name):
        if not os.access(name, os.W_OK):
            return "the file is read-only", f"run: chmod u+w {shlex.quote(name)}"
        if not os.path.isfile(name):
            return None  # a pipe or a device is written in place
    folder = os.path.dirname(os.path.realpath(name) if os.path.islink(name) else name) or "."
    return _folder_obstacle(folder) or _name_obstacle(name)


def _folder_obstacle(folder: str) -> tuple[str, str] | None:
    import tempfile

    try:
        tempfile.TemporaryFile(dir=folder).close()
    except FileNotFoundError:
        return f"there is no folder '{folder}'", f"run: mkdir -p {shlex.quote(folder)}"
    except PermissionError:
        return f"the folder '{folder}' is read-only", f"run: chmod u+wx {shlex.quote(folder)}"
    except OSError as error:
        return str(error.strerror).lower(), "choose another folder"
    return None


def _name_obstacle(name: str) -> tuple[str, str] | None:
    try:
        os.stat(name)
    except FileNotFoundError:
        pass
    except OSError as error:
        return str(error.strerror).lower(), "choose another name"
    return None
