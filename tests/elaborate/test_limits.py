"""Large models load, and those past a limit are refused by its name before the work is done."""

import math
import sys
from unittest import mock

import pytest
from reading import PROBLEMS, errors, flat, outputs, value

from hbbo_dsl.elaborate import context
from hbbo_dsl.elaborate.statements import Reader
from hbbo_dsl.elaborate.survey import Survey
from hbbo_dsl.loading.source import open_source
from hbbo_dsl.model.builder import Builder
from hbbo_dsl.syntax.decode import decode
from hbbo_dsl.syntax.limits import MAX_BYTES, MAX_NESTING, MAX_VARIABLES
from hbbo_dsl.syntax.parser import parse
from hbbo_dsl.syntax.source import Source


def doubling(body):
    functions = "".join(f"let f{k + 1}(a) = {body.replace('f(', f'f{k}(')}\n" for k in range(60))
    return f"let f0(a) = a + 1\n{functions}minimize f60(x)"


def nested(opening, closing, depth):
    return opening * depth + "x" + closing * depth


@pytest.mark.parametrize(
    "text",
    [
        "minimize sum(x for i in 1..1e12)",
        "minimize sum(x for i in 1..inf)",
        "minimize sum(x for i in -1e308..1e308)",
        "minimize sum(x for i in 1..1e12 if i < 3)",
        "minimize sum(x for i in 1..1e5, j in 1..1e5)",
        "minimize sum(x for i in 1..1e5, j in i..1e5)",
        "minimize sum(x for i in 1..1e3, j in 1..1e3, k in 1..1e3 if i < 0)",
        "minimize sum(sum(x*i*j for j in 1..1e4) for i in 1..1e4)",
        "minimize sum(1 - 2*sum(x*i*j for j in 1..i)^2 for i in 1..1500)",
        "subject to c[i in 1..1500]: sum(x*i*j for j in i..1500) <= 1",
        "param w[i in 1..1e9] = i",
        "subject to c[i in 1..1e9]: x <= i",
        "subject to\n" + "sum(sin(x*i + j) for i in 1..1000, j in 1..200) <= 1\n" * 5,
        doubling("f(f(a))"),
        doubling("sum(f(a*i) for i in 1..2)"),
        "let a0 = [1, 1]\n" + "".join(f"let a{k + 1} = [a{k}, a{k}]\n" for k in range(60)) + "param b = a60",
    ],
    ids=lambda text: text[-50:],
)
def test_too_many_operations(text):
    (error,) = errors(f"var x\n{text}")
    assert "limit of 3,000,000 operations" in error.message


def counts(text, **tables):
    """Return the operations that the survey finds, and those that reading takes."""
    source = Source(decode(text, "test.hbp"), "test.hbp")
    statements, reader = list(parse(source)), Reader(source, tables, may_roll=True)
    survey = Survey(reader._context, tables)
    with mock.patch("hbbo_dsl.elaborate.survey.most_of", return_value=math.inf):  # so that it skips nothing
        survey.count(statements)
    reader.read(statements)
    return survey.context.spent, reader._context.spent


HEAD = (
    "param n = 60\nparam w[i in 1..n] = i % 3\nvar x[1..n]\nlet f(m, a) = sum(x[j]*a for j in 1..m)\ns.t.\n"
)
STATEMENTS = [  # each # stands for the number of the copy
    "sum(sin(x[i]*j + #) for i in 1..n, j in 1..n) <= 1",
    "c#[i in 1..n, j in i+1..n]: (x[i] - x[j])^2 >= #",
    "c#[i in 1..n, j in 1..n if w[i] < w[j]]: (x[i] - x[j])^2 >= #",
    "c#[i in 1..n]: sum(x[j]*(i + #) for j in 1..len(x) if j != i) <= 1",
    "sum(f(i, i + #.5) for i in 1..n) <= 1",
    "sum(f(i, #*i) if i % 3 == 1 else x[i] for i in 1..n) <= 1",
    "sum(f(i, #*i) if x[i] > 0 else f(n - i, -#*i) for i in 1..n) <= 1",
    "let s#[i in 0..2000] = x[1] if i == 0 else sin(s#[i-1])*# + x[2]",
]


def copies(statement, count):
    return HEAD + "\n".join(statement.replace("#", str(copy + 1)) for copy in range(count))


@pytest.mark.parametrize("statement", STATEMENTS)
def test_statements_that_add_up_past_the_limit_are_refused_unbuilt(statement, monkeypatch):
    surveyed, spent = counts(copies(statement, 2))
    assert 0.98 * spent <= surveyed <= spent
    built, node = [], Builder.node
    monkeypatch.setattr(Builder, "node", lambda *arguments: built.append(1) or node(*arguments))
    monkeypatch.setattr(context, "UNSURVEYED_OPERATIONS", 1000)
    monkeypatch.setattr("hbbo_dsl.elaborate.survey._LARGEST_BUILT", {"param": 1000, "let": 1000})
    monkeypatch.setattr(context, "MAX_OPERATIONS", 5 * spent)
    (error,) = errors(copies(statement, 12))
    assert "operations" in error.message
    assert len(built) < 2000


@pytest.mark.parametrize(
    "text",
    [
        "sum(sum(x[j] for j in 1..n) if i < 3 else 0 for i in 1..n) <= 1",
        "sum(f(n, i) if n < 0 else f(n + 1 - i, 1) for i in 1..n) <= 1",
        "sum(x[i] for i in 1..n if i > n and f(n, i) > 0) <= 1",
        "let t[1..2] = [f(n, 1), f(n, 2)]\nlet g(v) = sum(u for u in v)\ng(t) + g([1..n]) <= 1",
        "let big[i in 1..30000] = i % 2\nsum(f(big[i], 1) if big[i] else 0 for i in 1..n if big[i]) <= 1",
        "let s[i in 1..n] = f(i, 1) if i == n else (f(i, 2) if s[i+1] > 0 else 0)",
    ],
)
def test_the_survey_never_counts_too_many(text):
    surveyed, spent = counts(HEAD + text)
    assert 0 < surveyed <= spent


@pytest.mark.parametrize("path", sorted(PROBLEMS.glob("*.hbp")), ids=lambda path: path.stem)
def test_the_survey_never_counts_too_many_in_a_shipped_problem(path):
    surveyed, spent = counts(path.read_bytes(), **open_source(path).tables)
    assert 0 < surveyed <= spent


def test_a_model_just_at_the_limit_loads_though_its_first_passes_are_the_longest(monkeypatch):
    text = HEAD + "sum(f(n if i < 4 else 1, i) for i in 1..500) <= 1"
    monkeypatch.setattr(context, "MAX_OPERATIONS", counts(text)[1])
    monkeypatch.setattr(context, "UNSURVEYED_OPERATIONS", 0)
    assert len(flat(text).constraints) == 1
    assert "operations" in errors(text + " + 1")[0].message


def test_a_side_that_a_param_rules_out_does_not_count(monkeypatch):
    monkeypatch.setattr(context, "SURE_OPERATIONS", 1000)
    monkeypatch.setattr(context, "MAX_OPERATIONS", 3000)
    formula = "(sum(x*i for i in 1..400) if p > 1 else 0) + sum(y + i for i in 1..1400)"
    assert value(formula, before="param p = 0") == 3 * 1400 + 700 * 1401


def test_a_long_loop_that_is_seldom_run_is_not_counted_in_every_pass():
    assert value("sum(sum(x for j in 1..i) if i < 3 else 0 for i in 1..5000)") == 6


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("var y[1..1e9]", "20,000 variables"),
        (f"var y[1..{MAX_VARIABLES}]", "20,000 variables"),
        ("minimize x + 9^9^9", "1.8e308"),
        ("let a = a + x", "depends on itself"),
        ("let f(a) = f(a - 1)", "depends on itself"),
        ("let s[i in 1..3] = s[i] + x", "'s[1]' depends on itself"),
        ("let s[i in 1..3] = s[4 - i] + x", "depends on itself"),
        ("let s[i in 1..3] = sum(s)", "depends on itself"),
        ("minimize " + nested("(", ")", MAX_NESTING + 1), "250 levels"),
        ("minimize " + nested("-", "", 10_000), "250 levels"),
        ("minimize " + nested("x^", "", 5000), "250 levels"),
        ("minimize x" + "[1]" * 1000, "250 levels"),
        ("let s[i in 0..9999] = x if i == 0 else [s[i-1]]", "250 levels"),
        ("#" * MAX_BYTES, "5 MB"),
    ],
    ids=lambda text: text[:30],
)
def test_another_limit(text, limit):
    (error,) = errors(f"var x\n{text}")
    assert limit in error.message


@pytest.mark.parametrize(
    ("opening", "closing", "step"),
    [
        ("(", ")", lambda a: a),
        ("sin(", ")", math.sin),
        ("(0 if 1 > 2 else 0 or 1 and not 0 > 1 - 2*-abs(", ")^2)", lambda _: 1),
        ("sum(1 + ", " for i in 1..1)", lambda a: a + 1),
        ("0 if y < 0 else ", "", lambda a: a),
    ],
)
def test_the_deepest_nesting_is_read(opening, closing, step):
    depth, expected, limit = MAX_NESTING // max(opening.count("("), 1), 2, sys.getrecursionlimit()
    for _ in range(depth):
        expected = step(expected)
    assert value(nested(opening, closing, depth)) == pytest.approx(expected)
    assert sys.getrecursionlimit() == limit


@pytest.mark.parametrize(("formula", "expected"), [(" + x - y", -5998), ("*y/y", 2)])
def test_a_long_formula_is_not_nesting(formula, expected):
    assert value("x" + formula * 6000) == expected


@pytest.mark.parametrize("recurrence", ["x if i == 0 else s[i-1] + y", "x if i == 3000 else s[i+1] + y"])
def test_a_long_recurrence_is_not_nesting(recurrence):
    assert value("max(s)", before=f"let s[i in 0..3000] = {recurrence}") == 9002


def test_a_deeply_nested_list():
    assert value("x*a" + "[1]" * 200, before="param a = " + "[" * 200 + "5" + "]" * 200) == 10


def test_equal_operations_are_shared():
    text = (
        "var x\nlet s[i in 0..100] = x if i == 0 else s[i-1] + s[i-1]\nminimize s[100] + sin(2*x) + sin(x*2)"
    )
    assert len(flat(text).program.code) == 106
    assert outputs(flat(text), [1]) == [2.0**100]
