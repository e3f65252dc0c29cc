"""Where a model comes from: a file, a shipped problem or a string, in either format."""

import errno
import os
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple, Protocol

from hbbo_dsl.loading.data_files import declared_tables, read_table
from hbbo_dsl.model.overrides import DataFile
from hbbo_dsl.syntax.diagnostics import Diagnostic, ModelError, did_you_mean

if TYPE_CHECKING:
    from hbbo_dsl.model.model import Model

MAX_FILE_BYTES = 64 * 2**20

_SHIPPED = os.path.join(os.path.dirname(os.path.dirname(__file__)), "problems")
_NL_HEADER = re.compile(rb"[gb][-+.e\d \t]*(#[^\r\n]*)?[\r\n]+[ \t]*\d+[ \t]+\d+[ \t]+\d")


class ModelSource(Protocol):
    """What can make a Model again, with other values of its params."""

    @property
    def name(self) -> str: ...

    def model(self, params: Mapping[str, object], may_roll: bool = True) -> "Model": ...


class Source(NamedTuple):
    """The content of a model's file, or of a string that stands for one."""

    content: bytes | str
    name: str
    variable_names: bytes = b""  # the `.col` file beside a `.nl` file
    constraint_names: bytes = b""  # the `.row` file
    tables: Mapping[str, DataFile] = {}  # by the name of the param
    objective: str = ""  # the one to keep, of several

    @property
    def is_nl(self) -> bool:
        start = self.content[:1000]
        start = start.encode(errors="replace") if isinstance(start, str) else start
        return self.name.lower().endswith(".nl") or _NL_HEADER.match(start) is not None

    def identity(self) -> tuple[bytes | str, ...]:
        """Return all that the Model depends on. That leaves out the name, so a copy hits the cache."""
        form = f"{'nl' if self.is_nl else 'hbp'} {type(self.content).__name__}"
        tables = (part for table in self.tables.values() for part in (table.content, table.fault))
        return form, self.content, self.variable_names, self.constraint_names, self.objective, *tables

    def with_tables(self, folder: str) -> "Source":
        paths = () if self.is_nl else declared_tables(self.content, self.name)
        return self._replace(tables={name: read_table(os.path.join(folder, path)) for name, path in paths})

    def model(self, params: Mapping[str, object], may_roll: bool = True) -> "Model":
        if not self.is_nl:
            from hbbo_dsl.elaborate.read import read_model

            model = read_model(self.content, self.name, {**self.tables, **params}, may_roll)
            return model._alone(self.objective) if self.objective else model
        if params:
            raise ModelError(Diagnostic(f"cannot set '{min(params)}': a .nl file has no params", self.name))
        from hbbo_dsl.ampl.reader import read_nl

        return read_nl(self.content, self.name, self.variable_names, self.constraint_names)


def stem(path: str) -> str:
    return os.path.splitext(os.path.basename(path))[0]


def shipped_problems() -> dict[str, str]:
    """Return the path of each shipped problem by its name."""
    files = sorted(file for file in os.listdir(_SHIPPED) if file.endswith(".hbp"))
    return {file.removesuffix(".hbp"): os.path.join(_SHIPPED, file) for file in files}


def open_source(path: str | os.PathLike[str]) -> Source:
    """Read the file at `path` or, if there is none, the shipped problem of that name."""
    path = os.fsdecode(path)
    if os.path.isdir(path) or not os.path.exists(path):
        path = _shipped_path(path)
    source = Source(_read(path), path)
    if not source.is_nl:
        return source.with_tables(os.path.dirname(path))
    columns, rows = (_read(file) if os.path.isfile(file) else b"" for file in name_files(path))
    return source._replace(variable_names=columns, constraint_names=rows)


def name_files(path: str) -> list[str]:
    """Return where a `.nl` model's names are looked for."""
    return [os.path.splitext(path)[0] + end for end in (".col", ".row")]


def _shipped_path(name: str) -> str:
    shipped = shipped_problems()
    if name in shipped:
        return shipped[name]
    if os.path.isdir(name):
        raise ModelError(Diagnostic("this is a folder", name, help="name a .hbp or .nl file"))
    cause = "no such file" if os.sep in name else "no such file or shipped problem"
    suggestion = did_you_mean(name, _models_beside(name)) or did_you_mean(stem(name), shipped)
    raise FileNotFoundError(errno.ENOENT, f"{cause}; {suggestion}" if suggestion else cause, name)


def _models_beside(path: str) -> list[str]:
    import glob

    folder = glob.escape(os.path.dirname(path))
    return [model for pattern in ("*.hbp", "*.nl") for model in glob.glob(os.path.join(folder, pattern))]


def _read(path: str) -> bytes:
    with open(path, "rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    if len(content) > MAX_FILE_BYTES:
        raise ModelError(Diagnostic(f"the file is over the limit of {MAX_FILE_BYTES >> 20} MB", path))
    return content
