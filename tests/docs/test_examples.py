"""Runs the examples of the README and of docs/, a page at a time. docs/contributing.md gives the rules."""

import doctest
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest
from transcript import matches

import hbbo_dsl

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^( *)```(\w*)[^\n]*\n(.*?)^\1```", re.MULTILINE | re.DOTALL)

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """A folder like a clone, in which `./run` has nothing left to set up."""
    shutil.copytree(ROOT / "problems", tmp_path / "problems")
    shutil.copytree(ROOT / "docs", tmp_path / "docs")
    (tmp_path / "run").write_text('#!/bin/sh\nexec "$@"\n')
    (tmp_path / "run").chmod(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)


@each_page
@pytest.mark.usefixtures("scratch")
def test_examples_run(page):
    text = page.read_text(encoding="utf-8")
    namespace = {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        language, code = block[2], textwrap.dedent(block[3])
        line = text.count("\n", 0, block.start(3))
        if language == "hbp":
            check_model(code, text, f"{page.name} from line {line + 1}")
        elif language == "csv":
            Path(code.partition("\n")[0].removeprefix("# ")).write_text(code, encoding="utf-8")
        elif language == "python":
            check_python(code, namespace, page, line)
        elif language == "console":
            check_session(code, f"{page.name}:{line + 1}")


def check_model(code, page_text, place):
    if named := re.match(r"# (\w+\.hbp)\b", code):
        Path(named[1]).write_text(code, encoding="utf-8")
        if re.search(rf"{re.escape(named[1])}:\d+:\d+: error", page_text):
            return  # a session on the page shows its error, and is checked
    hbbo_dsl.loads(code, name=place)


def check_python(code, namespace, page, line):
    if not code.startswith(">>>"):
        exec(compile("\n" * line + code, str(page), "exec"), namespace)
        return
    session = doctest.DocTestParser().get_doctest(code, {}, page.name, str(page), line)
    session.globs = namespace
    assert not doctest.DocTestRunner(TolerantChecker()).run(session, clear_globs=False).failed


class TolerantChecker(doctest.OutputChecker):
    def check_output(self, want, got, optionflags):
        return matches(want, got)


def check_session(code, place):
    steps = re.findall(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", code, re.MULTILINE)
    assert steps, f"{place}: a console block needs a line that starts with '$ '"
    for command, shown in steps:
        assert "pytest" not in command, f"{place}: fence the test command as sh, or the tests would recurse"
        done = subprocess.run(
            ["bash", "-c", f"exec 2>&1; {command}"], input="", stdout=subprocess.PIPE, text=True, timeout=120
        )
        agrees = matches(shown, done.stdout) if shown.strip() else done.returncode == 0
        assert agrees, f"{place}: {command}\n--- shown\n{shown}--- printed\n{done.stdout}"


def prose_of(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def leads_somewhere(page, link):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    if not (anchor and target.exists()):
        return target.exists()
    headings = re.findall(r"^#+ (.*)", prose_of(target), re.MULTILINE)
    return anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@each_page
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose_of(page)))
    assert [link for link in links if not leads_somewhere(page, link)] == []


def test_the_readme_lists_every_page():
    readme, *pages = PAGES
    assert [page.name for page in pages if f"](docs/{page.name}) |" not in prose_of(readme)] == []


def test_a_name_stands_for_one_file():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    names = re.findall(r"^```\w+\n# (\w+\.(?:hbp|csv))\b", text, re.MULTILINE)
    assert "can.hbp" in names
    assert [name for name in names if names.count(name) > 1] == []


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("cost = 1.724852309", "cost =  1.724852311", True),
        ("cost = 1.724852309", "cost = 1.725852309", False),
        ("cost = 1.724852309", "mass = 1.724852309", False),
        ("slack 3.433.", "slack 3.434.", True),
        ("x[1] 17", "x[1] 18", False),
        ("x 0.5", "x 0.6", False),
        ("x 3", "x 2.999999999", True),
        ("5,210 evaluations in 1.2 ms", "980 evaluations in 2 s", True),
        ("3 of 5 independent rounds", "8 of 8 independent rounds", True),
        ("a\n...\nd", "a\nb\nc\nd", True),
        ("a\n...\nd", "a\nb\nc", False),
        ("a", "a\nb", False),
    ],
)
def test_the_comparison_forgives_only_noise(shown, printed, expected):
    assert matches(shown, printed) is expected
