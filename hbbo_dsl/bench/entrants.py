"""What `--methods` names: a method of ours or a function in the user's file, and its settings."""

import inspect
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout, suppress
from types import ModuleType
from typing import Any, NamedTuple

from hbbo_core.options import OPTIONS, check_option
from hbbo_core.problem import OptionValue
from hbbo_core.runs.task import METHODS
from hbbo_core.support.arguments import suggestion
from hbbo_dsl.bench.referee import BudgetSpent, Contest


class Entrant(NamedTuple):
    method: str
    variant: str = ""  # its settings, as they were typed
    options: Mapping[str, OptionValue] = {}
    function: Callable[[Contest], object] | None = None


def read_entrants(text: str) -> list[Entrant]:
    """Read `hbbo,hbbo:clip=1:population=50,variant.py:my_hbbo:size=50`. This runs the files that it names."""
    entrants: list[Entrant] = []
    for word in map(str.strip, text.split(",")):
        try:
            entrant = _entrant(word)
        except ValueError as error:
            raise ValueError(f"--methods {word}: {error}") from None
        if any(entrant[:2] == other[:2] for other in entrants):
            raise ValueError(f"--methods: '{word}' is given twice")
        entrants.append(entrant)
    return entrants


def _entrant(word: str) -> Entrant:
    if file := re.fullmatch(r"(.+?\.py)(?::([^:]*)(?::(.*))?)?", word):
        path, name, variant = file.groups("")
        keywords = {key: _plain(value) for key, value in _settings(variant).items()}
        path, method = os.path.expanduser(path), f"{path}:{name}"
        return Entrant(method, variant, function=_function(path, name, keywords))
    method, _, variant = word.partition(":")
    if (method := method.lower()) not in METHODS:
        advice = f"choose from {', '.join(METHODS)}, or give a function as FILE.py:NAME"
        if "=" in method:
            advice = "join settings to their method with colons, as in hbbo:clip=1:population=50"
        raise ValueError(f"unknown method '{method}'; {advice}")
    return Entrant(method, variant, _options(method, _settings(variant)))


def _settings(variant: str) -> dict[str, str]:
    settings: dict[str, str] = {}
    for setting in variant.split(":") if variant else ():
        name, _, value = map(str.strip, setting.partition("="))
        if not (name and value):
            raise ValueError(f"expected NAME=VALUE after the colon, not '{setting}'")
        if name in settings:
            raise ValueError(f"'{name}' is given twice")
        settings[name] = value
    return settings


def _options(method: str, settings: Mapping[str, str]) -> dict[str, OptionValue]:
    known = [name.partition(".")[2] for name in OPTIONS if name.startswith(f"{method}.")]
    for name in settings:
        if name == "generations":
            raise ValueError("the budget sets the generations; give --max-evaluations")
        if name in OPTIONS and "." not in name:
            raise ValueError(f"all the methods share {name}; give it with --option")
        if name not in known:
            raise ValueError(f"{method} has no setting '{name}'{suggestion(name, known)}")
    return {f"{method}.{name}": check_option(f"{method}.{name}", value) for name, value in settings.items()}


def _plain(text: str) -> OptionValue:
    """As a string, `False` would be true."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _function(path: str, name: str, keywords: Mapping[str, OptionValue]) -> Callable[[Contest], object]:
    if not name:
        raise ValueError(f"name a function in the file, as in {path}:my_method")
    members = _run_file(path)
    if not callable(function := members.get(name)):
        functions = [key for key, member in members.items() if inspect.isfunction(member)]
        raise ValueError(f"{path} has no function '{name}'{suggestion(name, functions)}")
    try:
        inspect.signature(function).bind(None, **keywords)
    except TypeError as error:
        call = ", ".join(["contest", *(f"{key}={value!r}" for key, value in keywords.items())])
        raise ValueError(f"cannot call {name}({call}): {error}") from None

    def call_guarded(contest: Contest) -> None:
        with _users_code(path):
            function(contest, **keywords)

    return call_guarded


def _run_file(path: str) -> dict[str, Any]:
    """Not by `import`, whose cached bytecode can miss an edit, and which would know the file by its stem."""
    try:
        with open(path, "rb") as stream:
            source = stream.read()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {str(error.strerror).lower()}") from None
    module = ModuleType(f"<{path}>")
    module.__file__ = path
    sys.modules[module.__name__] = module  # dataclasses look for it there
    if (folder := os.path.dirname(os.path.abspath(path))) not in sys.path:
        sys.path.append(folder)  # last, so that its neighbours can be imported but hide nothing
    with _users_code(path):
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    return vars(module)


@contextmanager
def _users_code(path: str) -> Iterator[None]:
    """Keep what it prints out of the report, and tell its fault by the last line of the file that ran."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (BudgetSpent, KeyboardInterrupt):
        raise
    except BaseException as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == path]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == path:
            lines, cause = [error.lineno], error.msg
        place = f"{path}:{lines[-1]}" if lines and lines[-1] else path
        raise ValueError(": ".join(filter(None, [place, type(error).__name__, cause]))) from None
