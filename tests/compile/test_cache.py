import math
import os
import pickle
import resource
import shutil
import signal
import stat
import subprocess
import sys
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import hbbo_core
import hbbo_dsl
from hbbo_dsl.compile import cache, native, toolchain
from hbbo_dsl.loading.source import Source

MODEL = """
param n = 2
param shift = 3
param scale = 2*shift
var x[1..n] in [0, 10]
minimize scale * sum((x[i] - shift)^2 for i in 1..n)
"""
CHILD = f"""
import sys, hbbo_dsl
evaluator = hbbo_dsl.loads({MODEL!r}, {{"shift": float(sys.argv[1])}})._functions.evaluator()
heavy = {{"lark", "subprocess", "sympy"}} & set(sys.modules)
print(evaluator.kind, evaluator([[1, 1]])[0, 0], *heavy)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HBBO_CACHE_DIR", str(tmp_path / "the cache"))
    native._give_notice.cache_clear()
    return tmp_path / "the cache"


@pytest.fixture
def work(monkeypatch):
    """A list that notes each reading of a model and each compilation."""
    done = []

    def noting(function, note):
        return lambda *arguments: (done.append(note), function(*arguments))[1]

    monkeypatch.setattr(Source, "model", noting(Source.model, "read"))
    monkeypatch.setattr(toolchain.Compiler, "build", noting(toolchain.Compiler.build, "compile"))
    return done


@pytest.fixture
def wrapped_compiler(tmp_path, monkeypatch):
    def wrap(first):
        script = tmp_path / "wrapped-cc"
        script.write_text(f'#!/bin/sh\n{first}\nexec {real} "$@"\n')
        script.chmod(0o700)
        monkeypatch.setenv("CC", str(script))

    real = " ".join(toolchain.Compiler().command)
    return wrap


def evaluate(text=MODEL, **params):
    problem = hbbo_dsl.loads(text, params)
    evaluator = problem._functions.evaluator()
    return evaluator.kind, evaluator([[1] * len(problem.variables)])[0, 0]


def start(shift=3, **keywords):
    command = [sys.executable, "-B", "-c", CHILD, str(shift)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **keywords)


def test_a_hit_imports_no_front_end_and_starts_no_process():
    evaluate()
    assert start(shift=2).communicate() == ("native 8.0\n", "")


def test_only_a_new_size_reads_and_compiles_again(work):
    assert evaluate() == ("native", 48)
    assert evaluate(shift=2) == ("native", 8)
    assert work == ["read", "compile"]
    assert evaluate(n=3, shift=5) == ("native", 480)
    assert evaluate(n=3, shift=2) == ("native", 12)
    assert evaluate() == ("native", 48)
    assert work == ["read", "compile"] * 2


def test_an_entry_made_with_overrides_never_serves_without_them(work):
    assert evaluate(shift=2, scale=1) == ("native", 2)
    assert evaluate(shift=4, scale=2) == ("native", 36)
    assert work == ["read", "compile"]
    assert evaluate(shift=4) == ("native", 144)
    assert evaluate(scale=1) == ("native", 8)
    assert evaluate() == ("native", 48)
    assert evaluate(shift="1 + 1") == ("native", 8)
    assert work.count("compile") == 1


def test_an_edited_comment_is_read_again_but_not_compiled(work):
    evaluate()
    evaluate(MODEL + "# a note")
    assert work == ["read", "compile", "read"]


def test_the_key_covers_the_compiler_the_cpu_and_the_installation(work, wrapped_compiler, monkeypatch):
    evaluate()
    wrapped_compiler(":")
    evaluate()
    monkeypatch.setattr(toolchain, "_platform", lambda: ("another CPU",))
    evaluate()
    monkeypatch.setattr(cache, "_installation", lambda: "another version")
    evaluate()
    assert work == ["read", "compile", "compile", "compile", "read", "compile"]


@pytest.mark.parametrize(
    "damage",
    [lambda data: b"", lambda data: data[: len(data) // 2], lambda data: data[:50] + b"?!" + data[52:]],
    ids=["emptied", "cut", "altered"],
)
def test_damaged_entries_are_made_again(folder, work, damage):
    evaluate()
    for entry in folder.iterdir():
        data = entry.read_bytes()
        entry.unlink()  # this process has the library mapped
        entry.write_bytes(damage(data))
        entry.chmod(0o600)
    assert evaluate(shift=2) == evaluate(shift=2) == ("native", 8)
    assert work == ["read", "compile"] * 2


def test_an_entry_cannot_stand_in_for_another(folder):
    first, second = (cache.entry_name("model", key) for key in "ab")
    cache.Cache().write(first, b"content")
    assert cache.Cache().read(first) == b"content"
    (folder / first).rename(folder / second)
    assert cache.Cache().read(second) is None


def test_the_cache_is_private_whatever_the_umask(folder):
    umask = os.umask(0)
    try:
        evaluate()
    finally:
        os.umask(umask)
    assert stat.S_IMODE(folder.stat().st_mode) == 0o700
    assert {stat.S_IMODE(entry.stat().st_mode) for entry in folder.iterdir()} == {0o600}


@pytest.mark.parametrize("mode", [0o770, 0o707, 0o1777])
def test_a_folder_that_others_can_write_to_is_not_used(folder, work, caplog, mode):
    evaluate()
    folder.chmod(mode)
    assert evaluate() == ("portable", 48)
    assert work == ["read", "compile", "read"]
    assert "other users can write" in caplog.text


def test_a_folder_of_another_user_is_not_used(monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: os.getuid() + 1)
    assert evaluate() == ("portable", 48)


def test_an_entry_that_others_can_write_to_is_replaced(folder, work):
    evaluate()
    for entry in folder.iterdir():
        entry.chmod(0o666)
    evaluate()
    assert work == ["read", "compile"] * 2


@pytest.mark.parametrize(
    ("variable", "value", "cause"),
    [
        ("PATH", "/nowhere", "no C compiler was found"),
        ("CC", "no-such-cc -m64", "was not found"),
        ("CC", "false", "false failed"),
        ("CC", "true", "made no library"),
        ("CC", "'cc", "CC cannot be read"),
        ("HBBO_CACHE_DIR", "/dev/null/cache", "the cache cannot be used"),
    ],
)
def test_the_portable_evaluator_takes_over_with_one_line(monkeypatch, caplog, variable, value, cause):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv(variable, value)
    assert evaluate() == evaluate() == ("portable", 48)
    (notice,) = caplog.messages
    assert "portable evaluator" in notice
    assert cause in notice
    assert "\n" not in notice


def test_a_compiler_that_hangs_is_given_up_with_its_children(wrapped_compiler, monkeypatch, caplog, tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    wrapped_compiler(f'(sleep 20; echo alive) > "{fifo}"')
    monkeypatch.setattr(toolchain, "TIMEOUT", 0.3)
    with open(os.open(fifo, os.O_RDONLY | os.O_NONBLOCK), "rb") as from_child:
        assert evaluate() == ("portable", 48)
        os.set_blocking(from_child.fileno(), True)
        assert from_child.read() == b""
    assert "took more than" in caplog.text


def test_choosing_the_portable_evaluator(monkeypatch, work, caplog):
    monkeypatch.setenv("HBBO_EVALUATOR", "portable")
    assert evaluate() == ("portable", 48)
    assert (work, caplog.messages) == (["read"], [])
    monkeypatch.setenv("HBBO_EVALUATOR", "fast")
    with pytest.raises(ValueError, match="HBBO_EVALUATOR must be"):
        evaluate()


def test_concurrent_first_runs(folder):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(evaluate, [MODEL] * 4)) == [("native", 48)] * 4
    assert sorted(entry.suffix for entry in folder.iterdir()) == [".model", ".params", ".so"]


def test_a_full_disk(folder):
    child = start(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20)))
    output, errors = child.communicate()
    assert output.startswith("portable 48.0")
    assert errors.count("\n") == 1
    assert "the cache cannot be used" in errors
    assert not list(folder.iterdir())


def test_a_kill_during_compilation(folder, wrapped_compiler, monkeypatch, tmp_path):
    wrapped_compiler(
        f'if mkdir "{tmp_path}/first"; then echo half > "$TMPDIR/kernel.so"; kill -9 $PPID; exit; fi'
    )
    with monkeypatch.context() as patch:
        patch.setenv("HBBO_EVALUATOR", "portable")
        evaluate()  # spares the child the front end
    child = start()
    child.communicate()
    assert child.returncode == -signal.SIGKILL
    (scratch,) = folder.glob("hbbo-scratch-*")
    os.utime(scratch, (0, time.time() - 2 * cache.ABANDONED_AFTER))
    assert evaluate() == ("native", 48)
    assert not scratch.exists()


def test_the_size_bound_drops_the_least_recently_used_and_only_entries(folder, monkeypatch):
    monkeypatch.setattr(cache, "SIZE_BOUND", 35_000)
    store = cache.Cache()
    (folder / "thesis.so").write_bytes(bytes(100_000))
    names = [cache.entry_name("so", key) for key in "abcd"]
    for age, name in enumerate(names[:3]):
        store.write(name, bytes(10_000))
        os.utime(folder / name, (age, age))
    store.read(names[0])
    store.write(names[3], bytes(10_000))
    assert {entry.name for entry in folder.iterdir()} == {names[0], names[2], names[3], "thesis.so"}


def test_a_full_cache_is_listed_seldom_and_keeps_its_bound(folder, monkeypatch):
    monkeypatch.setattr(cache, "SIZE_BOUND", 300 * 5120)
    listings, listdir = [], os.listdir
    monkeypatch.setattr(os, "listdir", lambda path: listings.append(path) or listdir(path))
    for key in range(900):
        listings[:] = listings if key > 300 else []
        cache.Cache().write(cache.entry_name("so", str(key)), b"small")
        assert 4096 * (len(listdir(folder)) - 1) <= cache.SIZE_BOUND
    assert len(listings) < 12


def test_machine_code_is_let_go_and_loaded_again(folder, monkeypatch, work):
    def loaded():
        return {
            line.split("/")[-1]
            for line in Path("/proc/self/maps").read_text().splitlines()
            if str(folder) in line
        }

    monkeypatch.setattr(native, "_latest", deque(maxlen=1))
    problems = [hbbo_dsl.loads(MODEL, {"n": n}) for n in (1, 2, 3)]
    results = [hbbo_core.solve(problem) for problem in problems]
    assert len(loaded()) == 1
    in_use = problems[0]._functions.evaluator()
    shutil.rmtree(folder)
    assert hbbo_core.solve(problems[1]).evaluator == results[1].evaluator == "native"
    assert (len(loaded()), work.count("compile")) == (2, 4)
    assert in_use([[1]])[0, 0] == 24


@pytest.mark.parametrize("refused", ["*mvec*", "*-march*"])
def test_an_old_compiler_still_gives_machine_code(wrapped_compiler, refused):
    wrapped_compiler(f'case "$*" in {refused}) exit 1;; esac')
    assert evaluate("var x in [0, 2]\nminimize exp(x)") == ("native", pytest.approx(math.e))


def test_sigterm_ends_the_compiler_too(folder, wrapped_compiler, tmp_path):
    os.mkfifo(fifo := tmp_path / "fifo")
    wrapped_compiler(f'(kill -TERM $PPID; sleep 20; echo alive) > "{fifo}"')
    with start() as child:
        assert fifo.read_text() == ""
    assert child.returncode == -signal.SIGTERM
    assert not list(folder.glob("hbbo-scratch-*"))


def test_the_default_folder(monkeypatch, tmp_path):
    monkeypatch.delenv("HBBO_CACHE_DIR")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "new"))
    assert cache.Cache().folder == str(tmp_path / "new" / "hbbo")


def test_a_pickle_holds_no_machine_code_and_compiles_where_it_lands(monkeypatch, tmp_path, work):
    problem = hbbo_dsl.loads(MODEL, {"shift": 2})
    assert problem.model.objective is not None
    assert problem._space is not None
    pickled = pickle.dumps(problem)
    assert b"ELF" not in pickled
    assert b"sympy" not in pickled
    monkeypatch.setenv("HBBO_CACHE_DIR", str(tmp_path / "worker"))
    work.clear()
    evaluator = pickle.loads(pickled)._functions.evaluator()
    assert (evaluator.kind, evaluator([[1, 1]])[0, 0], work) == ("native", 8, ["compile"])
