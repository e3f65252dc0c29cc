"""What an installation needs is declared."""

import ast
import re
import sys
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

ROOT = Path(__file__).parents[1]
CONFIGURATION = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
PROJECT = CONFIGURATION["project"]
FILES = [path for package in ROOT.glob("hbbo_*/") for path in package.rglob("*") if path.is_file()]


def imported_packages(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def plain_imports(path):
    return re.findall(r"(?m)^import (\w+)", path.read_text(encoding="utf-8"))


def test_the_dependencies_are_what_the_source_imports():
    imported = {name for path in FILES if path.suffix == ".py" for name in imported_packages(path)}
    imported |= {name for path in FILES if path.suffix == ".pyx" for name in plain_imports(path)}
    ours_or_optional = {
        "hbbo_core",
        "hbbo_dsl",
        "dask",
        "distributed",
        "scipy",
    }  # SciPy only when it calls us
    declared = {re.match(r"\w+", requirement)[0] for requirement in PROJECT["dependencies"]}
    assert imported - sys.stdlib_module_names - ours_or_optional == declared


def test_every_data_file_goes_into_the_wheel():
    patterns = CONFIGURATION["tool"]["setuptools"]["package-data"]["*"]
    data = [path for path in FILES if path.suffix not in (".py", ".pyc", ".so", ".pyx", ".pxd", ".pxi")]
    assert [
        path for path in data if not path.name.startswith(".") and not any(map(path.match, patterns))
    ] == []


def test_the_entry_points_load():
    for name, target in PROJECT["scripts"].items():
        assert callable(EntryPoint(name, target, "console_scripts").load())
    lexer = EntryPoint("hbp", PROJECT["entry-points"]["pygments.lexers"]["hbp"], "pygments.lexers").load()
    assert "*.hbp" in lexer.filenames
