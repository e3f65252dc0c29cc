"""Random mixed-integer models, made of what the master recognises and of its near misses."""

import math

import numpy as np
from random_models import feasible_samples

import hbbo_dsl
from hbbo_core import solve
from hbbo_core.runs.task import Task, make_plan

# x and y are real, p and q positive, b and c binary, k discrete, and n and m numbers.
PARTS = ["{x}", "{p}", "{b}", "{k}"] * 3 + ["{b}*{x}", "{b}*{c}", "{k}*{x}", "{k}^2", "{x}*{y}", "{p}/{q}"]
PARTS += ["sqrt({x}^2 + {n}*{y}^2 + {m})", "sqrt(({x} - {n})^2 + ({y} - {k})^2)", "{p}/({n}*{p} + {m})"]
PARTS += ["{p}^{n}*{q}^{m}", "{p}^2/{q}", "sqrt({p}*{q})", "1/({p}*{q})", "{x}^2/{p}", "{p}*log({q}/{p})"]
PARTS += ["({b} + 1e-3)*exp({x}/({b} + 1e-3)/1e4)", "{p}*(({x}/{p})^2 + {n}*{y}/{p})", "{p}*sin({x}/{p})"]
PARTS += ["({x}^2 + {n}*{x}*{y} + {y}^2)", "({x} + {n}*{k})^2", "exp({x})", "log({p})", "{x}^3", "1/{p}"]
PARTS += ["abs({x} - {y})", "min({x}, {y} + {n})", "max({x}, {k})", "({p} > {n})", "floor({x})", "sign({x})"]
PARTS += ["({x} if {b} else {y})", "({n} + {p} if {p} > 1 else 0)", "({x} != 0)", "({k} == 2)"]
RULES = ["{p} <= {big}*{b} + 1", "{x} - {y} <= {big}*(1 - {b})", "{b} + {c} <= 1", "{x} <= {n} or {y} >= {m}"]
NUMBERS = ["1", "2", "0.5", "3", "0.3", "1.7", "(-1)", "(-2.5)", "(-0.5)"]
REAL = ["in [-3, 3]", "in [0, 4]", "in [-2, 0]", "in [-1, 6]", "in {0} or [1, 3]", ">= 0", "in [-1e7, 1e7]"]
POSITIVE = ["in [0.2, 5]", "in [1, 20]", "in [0, 3]", "in [0.01, 1]"]
DISCRETE = ["integer in [-2, 4]", "integer in [0, 40]", "in {-1, 0.5, 2, 7}", "in [0.1, 2] step 0.3"]


def mixed_model(seed):
    """Return its text. A third have variables and rows in odd units."""
    rng = np.random.default_rng(seed)

    def unit():
        return f"1e{rng.integers(-7, 8)}" if seed % 3 == 0 else "1"

    def filled(pattern):
        (x, y), (p, q), (b, c) = (rng.permutation([f"{letter}1", f"{letter}2"]) for letter in "xpb")
        n, m = rng.choice(NUMBERS, 2)
        return pattern.format(x=x, y=y, p=p, q=q, b=b, c=c, k="k", n=n, m=m, big=f"1e{rng.integers(1, 11)}")

    def total():
        parts = rng.choice(PARTS, rng.integers(2, 5))
        return " + ".join(f"{rng.choice(NUMBERS)}*{filled(part)}" for part in parts)

    scale = unit()
    lines = [f"var x1 {rng.choice(REAL)}", f"var u in [-2*{scale}, 3*{scale}]; let x2 = u/{scale}"]
    lines += [f"var p{j} {rng.choice(POSITIVE)}; var b{j} binary" for j in (1, 2)]
    lines += [f"var k {rng.choice(DISCRETE)}", f"minimize {unit()}*({total()})"]
    for relation in rng.choice(["<=", ">=", "=="], rng.integers(4), p=[0.45, 0.45, 0.1]):
        lines.append(f"subject to {unit()}*({total()} - {rng.choice(NUMBERS)}) {relation} 0")
    lines += [f"subject to {filled(rule)}" for rule in rng.choice(RULES, rng.integers(3))]
    return "\n".join(lines)


def masters_bound(problem, work, incumbent=None):
    """Run the master and the tree with the search off, and return the master's own bound."""
    search = Task(problem, make_plan(problem, prove=True, gap=1e-7), 0).start()
    if incumbent is not None:
        search.run.grade(np.array([incumbent], float))
    search.hasten()
    if search.prove_on(work):
        search.advance()
    return bound_in(search)


def bound_in(search):
    return (search.proof_state() or {}).get("master.claim", [-math.inf])[0]


def check_master(text, work):
    """Raise AssertionError at a false bound. Return whether the master alone came close to the best cost."""
    problem = hbbo_dsl.loads(text)
    sign = 1 if problem.sense == "minimize" else -1
    with np.errstate(all="ignore"):
        points, costs = feasible_samples(problem, 5000)
    best, found = min([math.inf, *costs[:1]]), solve(problem, prove=False, max_evaluations=3000)
    if found.success and found.max_violation == 0:
        best = min(best, sign * found.fun)
    bounds = [masters_bound(problem, work, start) for start in (None, *points[len(points) // 2 :][:1])]
    assert max(bounds) <= best + 2e-5 * abs(best) + 1e-9 * np.abs(costs[:99]).max(initial=0), (bounds, best)
    return max(bounds) >= best - 1e-2 * abs(best)
