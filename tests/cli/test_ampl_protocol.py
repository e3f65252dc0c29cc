import re

import pytest
from nl_files import binary, nl

from hbbo_core.runs.campaign import Campaign
from hbbo_dsl.cli import ampl as protocol
from hbbo_dsl.cli.solve import main

# Minimise x + 2 y over x y >= 8 and the box [1, 9]: the answer is (4, 2), and the dual 1/2.
MODEL = "C0; o2; v0; v1; O0 0; n0; r; 2 8; b; 0 1 9; 0 1 9; J0 2; 0 0; 1 0; G0 2; 0 1; 1 2"
INFEASIBLE = MODEL.replace("r; 2 8", "r; 2 99")


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Solve a model as `stub`, and return the message and the lines between it and the suffixes."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HBBO_EVALUATOR", "portable")

    def run(content, *words, stub="stub"):
        (tmp_path / "stub.nl").write_bytes(content.encode() if isinstance(content, str) else content)
        assert main([stub, "-AMPL", *words]) == 0
        message, numbers = (tmp_path / "stub.sol").read_text().split("\n\nOptions\n")
        return message, numbers.partition("suffix")[0].splitlines()

    return run


@pytest.mark.parametrize(("form", "stub"), [(str, "stub"), (binary, "stub.nl")])
def test_the_layout_of_the_solution(run, form, stub):
    _, lines = run(form(nl(MODEL)), stub=stub)
    assert lines[:8] == ["3", "1", "1", "0", "1", "1", "2", "2"]
    assert list(map(float, lines[8:-1])) == pytest.approx([0.5, 4, 2], rel=1e-5)
    assert lines[-1] == "objno 0 0"


def test_a_bound_tolerance_is_handed_back_and_unknown_duals_are_left_out(run):
    _, lines = run(nl(MODEL).replace("g3 1 1 0", "g3 1 3 0 1e-05"), "method=hbbo")
    assert lines[:9] == ["5", "1", "3", "0", "1", "0", "2", "2", "1e-05"]
    assert len(lines) == 12


@pytest.mark.parametrize(
    ("segments", "words", "code"),
    [
        (MODEL, "target=9", 0),
        (INFEASIBLE, "effort=0.1", 200),
        ("O0 0; n0; b; 3; 0 0 1; G0 1; 0 1", "effort=0.1", 300),
        (MODEL, "effort=inf time_limit=0.02", 402),
        (MODEL, "effort=inf max_evaluations=500", 403),
        (INFEASIBLE, "effort=inf time_limit=0.02", 472),
        (INFEASIBLE, "effort=inf max_evaluations=10", 473),
        ("O0 0; o39; v0; b; 0 -2 -1; 0 0 1", "effort=0.1", 500),
    ],
)
def test_result_codes(run, segments, words, code):
    message, lines = run(nl(segments), "prove=0", *words.split())
    assert lines[-1] == f"objno 0 {code}"
    assert "is not proved" in message


@pytest.mark.parametrize(
    ("segments", "code", "words"),
    [
        (MODEL, 0, "It is proved optimal"),
        (MODEL, 0, ", bound "),
        (INFEASIBLE, 200, "proved that there is none"),
    ],
)
def test_a_proof_is_in_the_message(run, segments, code, words):
    message, lines = run(nl(segments), "prove=1", "gap=0.01")
    assert (lines[-1], words in message, "not proved" in message) == (f"objno 0 {code}", True, False)


@pytest.mark.parametrize(("segments", "code"), [(MODEL, 401), (INFEASIBLE, 471)])
def test_ctrl_c_still_writes_the_best_point(run, monkeypatch, segments, code):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Campaign, "attend", interrupt)
    _, lines = run(nl(segments), "method=hbbo", "hbbo.generations=1e9")
    assert lines[-1] == f"objno 0 {code}"


@pytest.mark.parametrize("variable", protocol.OPTION_VARIABLES)
def test_options_come_from_the_environment_and_then_the_command_line(run, monkeypatch, variable):
    monkeypatch.setenv(variable, "method = 'sade'\n seed 3 max-evaluations=200 wantsol=1")
    message, _ = run(nl(MODEL), "seed=4")
    assert "200 evaluations, method sade, seed 4" in message


@pytest.mark.parametrize(
    ("word", "name"),
    [
        ("checkpoint=saved run", "saved run"),
        ('checkpoint="saved run"', "saved run"),
        ('checkpoint="saved"', "saved"),
        ("checkpoint='it''s a=b'", "it's a=b"),
        ('checkpoint=a "good" one', 'a "good" one'),
        ('seed=2 checkpoint="saved run"', "saved run"),
        ('checkpoint="saved run" method="auto"', "saved run"),
    ],
)
def test_a_value_with_spaces_or_quotes(run, tmp_path, word, name):
    run(nl(MODEL), word)
    assert (tmp_path / name).exists()


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (nl(MODEL.replace("b; 0 1 9", "b; 0 6 5")), "the bounds [6.0, 5.0] of 'x[1]' are empty"),
        (nl(MODEL.replace("r; 2 8", "r; 0 8 7")), "the bounds [8.0, 7.0] of 'c[1]' are empty"),
        (nl("O0 0; n0; b; 3; 0 0.2 0.8", discrete=(0, 1, 0, 0, 0)), "no whole number lies within"),
    ],
)
def test_empty_bounds_are_infeasible_and_no_error(run, model, cause):
    message, lines = run(model)
    assert f"The model is infeasible; {cause}" in message
    assert (lines[5], lines[7:]) == ("0", ["0", "objno 0 200"])


def test_suffixes_go_only_to_those_who_can_take_them(run, tmp_path, monkeypatch):
    def suffixes(model):
        run(model)
        return re.findall(r"^suffix 4 2 \d+ 0 0\n(.*)", (tmp_path / "stub.sol").read_text(), re.MULTILINE)

    assert suffixes(nl(MODEL)) == ["rc", "ipopt_zL_out", "ipopt_zU_out"]
    assert suffixes(nl(MODEL).replace(" 0 0 0 1\n", " 0 0 0 0\n")) == suffixes(nl(INFEASIBLE)) == []
    monkeypatch.setenv("solver_msg", "1")
    assert suffixes(nl(MODEL)) == ["ipopt_zL_out", "ipopt_zU_out"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("stub -AMPL timelimit=3", "did you mean 'time_limit'"),
        ("stub -AMPL seed=x", "option seed: 'x' is not a number"),
        ("stub -AMPL seed", "seed has no value"),
        ("stub -AMPL equality_tolerance=-1", "equality_tolerance"),
        ("stub -AMPL checkpoint=stub.sol", "checkpoint would overwrite the solution"),
        ("other -AMPL", "other.nl: no such file"),
        ("-AMPL", "needs a model"),
    ],
)
def test_bad_input_writes_no_solution(tmp_path, monkeypatch, capsys, arguments, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "stub.nl").write_text(nl(MODEL))
    assert main(arguments.split()) == 2
    assert cause in capsys.readouterr().err
    assert not list(tmp_path.glob("*.sol"))
