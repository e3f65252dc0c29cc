import math
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nl_files import EVERY_SEGMENT, binary, nl

import hbbo_dsl
from hbbo_dsl import ModelError

INF = math.inf
FORMS = {"text": str.encode, "little-endian": binary, "big-endian": lambda text: binary(text, ">")}
each_form = pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
each_comment = pytest.mark.parametrize("comment", ["\t# which means nothing", ""])


@pytest.fixture(autouse=True)
def portable(monkeypatch):
    monkeypatch.setenv("HBBO_EVALUATOR", "portable")


def read(content):
    return hbbo_dsl.loads(content, name="test.nl")


def outputs(problem, point):
    return problem._functions.evaluator()([point])[0].tolist()


def facts(problem):
    return problem.sense, problem.variables, problem.constraints, outputs(problem, [0.5, 2, 1, 3])


def refusal(content):
    with pytest.raises(ModelError) as caught:
        read(content)
    return caught.value


@each_form
def test_every_segment(form):
    problem = read(form(EVERY_SEGMENT))
    assert problem.sense == "maximize"
    assert [variable[:5] for variable in problem.variables] == [
        ("x[1]", 0, 2, 0.25, 0),
        ("x[2]", -1, INF, None, 0),
        ("x[3]", 0, 1, None, 1),
        ("x[4]", -2, 4, 4, 1),
    ]
    assert [constraint[1:] for constraint in problem.constraints] == [
        (-1, 8),
        (-INF, 100009),
        (-3, INF),
        (2.5, 2.5),
        (-INF, INF),
    ]
    assert outputs(problem, [0.5, 2, 1, 3]) == [3.5, 2.5 + math.sin(2), 100000.5, -1.5, 2.5, 0.375]
    assert problem._default_tolerances == (1e-6, 1e-6)


@each_form
def test_the_sos_hint_changes_nothing(form):
    hinted = EVERY_SEGMENT.replace("S0 1 priority", "S0 1 sos\n0 2\nS1 1 sos\n0 2\nS0 1 priority")
    assert facts(read(form(hinted))) == facts(read(form(EVERY_SEGMENT)))


def test_no_objective():
    problem = read(nl("C0; n0; r; 2 1; b; 3; 3; J0 1; 0 1"))
    assert not problem._has_objective
    assert problem.model.objective is None


UNARY = {
    **{13: math.floor, 14: math.ceil, 15: abs, 16: lambda x: -x, 39: math.sqrt, 77: lambda x: x * x},
    **{42: math.log10, 43: math.log, 44: math.exp, 41: math.sin, 46: math.cos, 38: math.tan},
    **{51: math.asin, 53: math.acos, 49: math.atan, 40: math.sinh, 45: math.cosh, 37: math.tanh},
    **{50: math.asinh, 52: math.acosh, 47: math.atanh},
}
COUNT = "o59; 2; o29; v0; n0; o29; v1; n0"  # of the positive variables
FORMULAS = {
    **{f"o{opcode}; v0": lambda x, y, f=function: f(x) for opcode, function in UNARY.items()},
    "o0; v0; v1": lambda x, y: x + y,
    "o1; v0; v1": lambda x, y: x - y,
    "o2; v0; v1": lambda x, y: x * y,
    "o3; v0; v1": lambda x, y: x / y,
    "o4; v0; v1": math.fmod,
    "o5; v0; v1": math.pow,
    "o76; v0; n3": lambda x, y: x**3,
    "o78; n3; v0": lambda x, y: 3**x,
    "o79; v0": lambda x, y: 1 / (1 + math.exp(-x)),
    "o80; v0; v1": lambda x, y: math.copysign(abs(x) ** y, x),
    "o6; v0; v1": lambda x, y: max(x - y, 0),
    "o48; v0; v1": math.atan2,
    "o55; v0; v1": lambda x, y: int(x / y),
    "o57; v0; n0": lambda x, y: round(x),
    "o57; v0; n1": lambda x, y: round(x, 1),
    "o57; v0; n-1": lambda x, y: round(x, -1),
    "o58; v0; n0": lambda x, y: int(x),
    "o58; v0; n2": lambda x, y: float(f"{x:.6f}"[:-4]),
    "o11; 3; v0; v1; n1": lambda x, y: min(x, y, 1),
    "o12; 3; v0; v1; n1": lambda x, y: max(x, y, 1),
    "o12; 1; v0": lambda x, y: x,
    "o54; 3; v0; v1; v0": lambda x, y: x + y + x,
    "o35; o22; v0; v1; o43; o1; v1; v0; n9": lambda x, y: math.log(y - x) if x < y else 9,
    "o23; v0; v1": lambda x, y: x <= y,
    "o24; v0; v1": lambda x, y: x == y,
    "o28; v0; v1": lambda x, y: x >= y,
    "o29; v0; v1": lambda x, y: x > y,
    "o30; v0; v1": lambda x, y: x != y,
    "o34; o22; v0; v1": lambda x, y: not x < y,
    "o20; o29; v0; n0; o29; v1; n0": lambda x, y: x > 0 or y > 0,
    "o21; o29; v0; n0; o29; v1; n0": lambda x, y: x > 0 and y > 0,
    "o73; o29; v0; n0; o29; v1; n0": lambda x, y: (x > 0) == (y > 0),
    "o72; o29; v0; n0; o29; v1; n0; n1": lambda x, y: y > 0 or not x > 0,
    "o70; 3; o29; v0; n0; o29; v1; n0; n1": lambda x, y: x > 0 and y > 0,
    "o71; 3; o29; v0; n0; o29; v1; n0; n0": lambda x, y: x > 0 or y > 0,
    "o60; 3; n2; v0; v1": lambda x, y: [x, y].count(2),
    COUNT: lambda x, y: (x > 0) + (y > 0),
    f"o62; n1; {COUNT}": lambda x, y: x > 0 or y > 0,
    f"o63; n1; {COUNT}": lambda x, y: x <= 0 or y <= 0,
    f"o66; n1; {COUNT}": lambda x, y: (x > 0) != (y > 0),
    f"o67; n1; {COUNT}": lambda x, y: x <= 0 and y <= 0,
    f"o68; n1; {COUNT}": lambda x, y: x > 0 and y > 0,
    f"o69; n1; {COUNT}": lambda x, y: (x > 0) == (y > 0),
    "o64; 3; n-3; n-1; n0.5; n1; n2; v0": lambda x, y: max(-3 * x - 3.5, 0.5 * x, 2 * x - 1.5),
}


@pytest.mark.parametrize("formula", FORMULAS)
def test_operators(formula):
    problem = read(nl(f"O0 0; {formula}; b; 3; 3"))
    for point in [(0.29, 2), (2, 2), (2.5, -0.75), (-7.318, 3), (-0.5, -2), (26.789, 4)]:
        try:
            expected = float(FORMULAS[formula](*point))
        except ValueError:
            expected = math.nan
        assert outputs(problem, point) == pytest.approx([expected], rel=1e-14, nan_ok=True)


def test_a_deep_formula_needs_no_recursion():
    problem = read(nl("O0 0;" + "o0; v0;" * 20_000 + "v1; b; 3; 3"))
    assert outputs(problem, [1, 5]) == [20_005]


def integers(problem):
    return [j for j, variable in enumerate(problem.variables) if variable.step]


def layout(in_constraint, in_objective, **header):
    """One integer ends each of the three nonlinear groups, and the last two variables are integers too."""

    def terms(variables):
        return f"{len(variables)}; " + "".join(f"{j} 0;" for j in variables)

    segments = f"C0; n0; O0 0; n0; r; 3; b; {'3;' * 10} J0 {terms(in_constraint)} G0 {terms(in_objective)}"
    return read(nl(segments, 10, discrete=(1, 1, 1, 1, 1), **header))


@each_comment
def test_integer_groups(comment):
    problem = layout([0, 1, 2, 3], [0, 1, 4, 5, 6], nonlinear=(4, 7, 2), comment=comment)
    assert integers(problem) == [1, 3, 6, 8, 9]
    assert [variable.upper for variable in problem.variables[8:]] == [1, INF]


@each_comment
def test_integer_groups_as_some_releases_of_jump_count_them(comment):
    more_in_objective = layout([0, 1, 2, 3], [0, 1, 4, 5, 6], nonlinear=(4, 5, 2), comment=comment)
    assert integers(more_in_objective) == [1, 3, 6, 8, 9]
    more_in_constraint = layout([0, 1, 4, 5, 6], [0, 1, 2, 3], nonlinear=(5, 4, 2), comment=comment)
    assert integers(more_in_constraint) == [1, 3, 6, 8, 9]


@each_comment
def test_a_linear_variable_in_the_objective_does_not_make_a_header_jumps(comment):
    segments = "C0; o77; v0; O0 0; o77; v1; r; 3; b; 3; 3; 3; J0 1; 0 0; G0 2; 1 0; 2 1"
    assert integers(
        read(nl(segments, 3, nonlinear=(1, 2, 0), discrete=(0, 0, 0, 0, 1), comment=comment))
    ) == [1]


@each_form
@pytest.mark.parametrize(
    ("segments", "name"),
    [
        ("F0 1 -1 gsl_gamma", "imported function 'gsl_gamma'"),
        ("L0; o22; v0; v1", "logical constraint"),
        ("C0; n0; r; 5 1 1", "complementarity"),
        ("O0 0; n0; O1 0; v0", "more than one objective"),
        ("O0 0; f0 1; v0", "imported function"),
        ("O0 0; o56; v0; n3", "precision"),
        ("O0 0; o74; 2; v0; v1", "alldiff"),
        ("O0 0; o57; v0; v1", "variable or huge number of places"),
    ],
)
def test_unsupported_features_are_refused_by_name(form, segments, name):
    message = str(refusal(form(nl(f"{segments}; b; 3; 3"))))
    assert name in message
    assert "is not supported" in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 4 5 1 0 0", " 4 5 1 0 0 2", "logical constraint"),
        (" 5 1\n", " 5 1 1 0 0 0\n", "complementarity"),
        (" 4 5 1 0 0", " 4 6 1 0 0", "expected the bounds of 'c[6]'"),
        (" 4 5 1 0 0", " 5 5 1 0 0", "v4 is defined twice"),
        (" 4 5 1 0 0", " 4 -5 1 0 0", "expected 3 or more counts"),
        (" 2 2 2", " 9 2 2", "contradict"),
        (" 1 1 0 0 0", " 2 2 1 0 0", "contradict"),
        (" 1 1 0 0 0", " 1 999999999999 0 0 0", "contradict"),
        ("C2\nn0\n", "", "without the segment C2"),
        ("C2\n", "C1\n", "C1 appears twice"),
        ("C2\n", "C5\n", "no constraint 5"),
        ("J4 1\n3 0.125\n", "", "have 6 terms, but the header has 7"),
        ("0 1\n1 -1", "0 1\n0 -1", "variable 0 appears twice"),
        ("3 0.125", "4 0.125", "no variable 4"),
        ("3 0.125", "-1 0.125", "no variable -1"),
        ("3 0.125", "3 0,125", "expected a whole number and a number"),
        ("3 0.125", "3 0.125 7", "expected a whole number and a number"),
        ("3 0.125", "3 nan", "expected a whole number and a number"),
        ("3 0.125", "3 1e999", "infinite"),
        ("o2\nv0", "o2\nv4", "v4 is neither"),
        ("o41\nv1", "o43\nn-1", "undefined"),
        ("o41", "o99", "unknown operator o99"),
        ("o54\n3", "o54\n0", "cannot have 0 operands"),
        ("O0 1", "O0 2", "sense"),
        ("0 0 2\n2", "0 3 2\n2", "of 'x[1]' are empty"),
        ("0 -2.5 3.9999999999999996", "0 0.2 0.8", "no whole number"),
        ("g3", "<html>", "not a .nl file"),
    ],
)
def test_inconsistent_files(old, new, cause):
    assert old in EVERY_SEGMENT
    assert cause in str(refusal(EVERY_SEGMENT.replace(old, new, 1)))


def test_an_error_points_at_its_line():
    error = refusal(nl("O0 0; o2; v0; v7; b; 3; 3"))
    assert (error.line, error.column) == (14, 1)
    assert "14 | v7" in str(error)


@each_form
def test_every_truncation_is_refused(form):
    content = form(EVERY_SEGMENT)
    for length in range(len(content)):
        refusal(content[:length])


@each_form
@pytest.mark.parametrize(
    ("old", "new"),
    [
        (" 4 5 1", " 2000000000 5 1"),
        (" 4 5 1", " 4 2000000000 1"),
        (" 1 0 0 0 0\nS", " 2000000000 0 0 0 0\nV1999999999 2000000000 0\nS"),
        ("o54\n3", "o54\n2000000000"),
        ("x2", "x2000000000"),
        ("k3", "k2000000000"),
    ],
)
def test_counts_are_not_trusted_for_allocation(form, old, new):
    read(EVERY_SEGMENT)  # the imports
    tracemalloc.start()
    try:
        refusal(form(EVERY_SEGMENT.replace(old, new)))
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_a_model_past_the_limits_is_refused_unread():
    assert "limit of about 3,000,000 operations" in str(refusal(EVERY_SEGMENT + "o16\n" * 7_000_000))
    assert "limit of 20,000 variables" in str(refusal(nl("b;" + "3;" * 20_001, 20_001)))


@pytest.mark.parametrize(
    "content",
    [
        EVERY_SEGMENT.replace("\n", "\r\n"),
        EVERY_SEGMENT.replace("\n", "\r"),
        EVERY_SEGMENT.replace("\n", "\t#name\n"),
        EVERY_SEGMENT + "\n \n",
        EVERY_SEGMENT.encode("utf-8-sig"),
        EVERY_SEGMENT.encode("utf-16"),
    ],
    ids=["crlf", "cr", "comments", "blank lines", "byte-order mark", "utf-16"],
)
def test_text_as_editors_save_it(content):
    assert facts(read(content)) == facts(read(EVERY_SEGMENT))


@each_form
def test_the_format_is_known_without_a_file_name(form):
    assert facts(hbbo_dsl.loads(form(EVERY_SEGMENT))) == facts(read(EVERY_SEGMENT))


def test_names_and_the_cache_follow_the_col_and_row_files(tmp_path):
    path = tmp_path / "plant.nl"
    path.write_text(nl("C0; v0; O0 0; v1; r; 2 1; b; 3; 3"))
    assert hbbo_dsl.load(path).variables[1].name == "x[2]"

    path.with_suffix(".col").write_bytes("flow['a b']\r\nτ\r\n".encode())
    path.with_suffix(".row").write_text("demand\ncost\n")
    problem = hbbo_dsl.load(path)
    assert [variable.name for variable in problem.variables] == ["flow['a b']", "τ"]
    assert (problem.title, problem.constraints[0].name) == ("plant", "demand")
    assert problem.model.objective_name == "cost"

    for stale in ("a\n", "a\na\n", "a\nb\nc\nd\n", "a\0\nb\n"):
        path.with_suffix(".col").write_text(stale)
        problem = hbbo_dsl.load(path)
        assert [variable.name for variable in problem.variables] == ["x[1]", "x[2]"]
        assert ".col file does not hold 2 distinct names" in str(problem.warnings[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_names_as_editors_save_them(tmp_path, encoding, line_end):
    (tmp_path / "plant.nl").write_text(nl("O0 0; v1; b; 3; 3"))
    (tmp_path / "plant.col").write_bytes(f"größe{line_end}höhe".encode(encoding))
    assert [variable.name for variable in hbbo_dsl.load(tmp_path / "plant.nl").variables] == ["größe", "höhe"]


def test_there_are_no_params_to_set():
    with pytest.raises(ModelError, match="has no params"):
        hbbo_dsl.loads(EVERY_SEGMENT, params={"n": 3})


PIECES = [*b"o54 o64 o57 v4 n1e308 n-inf n0 \n 0 -1 99999999999 C0 V5 S4 b r #".split(b" "), b" ", b""]
EDITS = st.tuples(
    st.integers(0, len(EVERY_SEGMENT)), st.integers(0, 8), st.sampled_from(PIECES) | st.binary(max_size=4)
)


@each_form
@settings(max_examples=4 * settings().max_examples)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_any_edit_loads_or_raises_model_error(form, edits):
    content = bytearray(form(EVERY_SEGMENT))
    for start, length, replacement in edits:
        content[start : start + length] = replacement
    try:
        problem = read(bytes(content))
    except ModelError as error:
        verdict = error.line >= 1 and "test.nl" in str(error)
    else:
        verdict = len(outputs(problem, [0.5] * len(problem.variables))) == 1 + len(problem.constraints)
    assert verdict
