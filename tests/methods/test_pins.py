"""The same seed gives the same bits, from release to release."""

import json

import pytest
from pins import ALGEBRAIC, FILE, SEEDS, SHIPPED, fingerprint, library_fingerprint

PINS = json.loads(FILE.read_text())


@pytest.mark.parametrize("name", ALGEBRAIC)
@pytest.mark.parametrize("method", ["hbbo", "bbo", "sade"])
@pytest.mark.parametrize("evaluator", ["native", "portable"])
def test_the_papers_methods_never_change(monkeypatch, evaluator, method, name):
    monkeypatch.setenv("HBBO_EVALUATOR", evaluator)
    assert [fingerprint(name, method, seed) for seed in SEEDS] == PINS[method][name]


@pytest.mark.skipif(library_fingerprint() != PINS["library"], reason="recorded with another C library")
@pytest.mark.parametrize("name", SHIPPED)
def test_auto_does_what_was_last_recorded(no_compiler, name):
    assert [fingerprint(name, "auto", seed) for seed in SEEDS] == PINS["auto"][name]
