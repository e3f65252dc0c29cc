"""Mixed-integer models of ordinary kinds. Each comes with its optimum, published or found plainly."""

from itertools import combinations, permutations, product

import numpy as np


def lot_sizing(weeks=40, big=1e4):
    """By Wagner and Whitin's recursion."""
    rng = np.random.default_rng(weeks)
    demand, setup = rng.integers(10, 100, weeks), rng.integers(100, 300, weeks)
    least = [0]
    for end in range(1, weeks + 1):
        least.append(min(least[t] + setup[t] + demand[t:end] @ np.arange(end - t) for t in range(end)))
    text = f"""
        param demand = {demand.tolist()}; param setup = {setup.tolist()}; param n = {weeks}
        var make[1..n] >= 0; var stock[0..n] >= 0; var runs[1..n] binary
        minimize sum(setup[t]*runs[t] + stock[t] for t in 1..n)
        subject to
          stock[0] == 0
          balance[t in 1..n]: stock[t] == stock[t-1] + make[t] - demand[t]
          link[t in 1..n]: make[t] <= {big}*runs[t]
    """
    return text, least[-1]


def holdings(n=14, most=3):
    """A set whose best weights are not all positive is beaten by one of its subsets."""
    rng = np.random.default_rng(n)
    market, own = rng.uniform(-0.05, 0.25, n).round(2), rng.uniform(0.1, 0.3, n).round(2)
    covariance = np.outer(market, market) + np.diag(own**2)
    sets = [held for count in range(1, most + 1) for held in combinations(range(n), count)]
    weights = [np.linalg.solve(covariance[np.ix_(held, held)], np.ones(len(held))) for held in sets]
    text = f"""
        param market = {market.tolist()}; param own = {own.tolist()}; param n = {n}; var w[1..n] in [0, 1]
        minimize sum(market[i]*w[i] for i in 1..n)^2 + sum((own[i]*w[i])^2 for i in 1..n)
        subject to sum(w[i] for i in 1..n) == 1
        subject to sum(1 if w[i] > 0 else 0 for i in 1..n) <= {most}
    """
    return text, min(1 / each.sum() for each in weights if (each > 0).all())


def one_machine(apart="t[i] + time[i] <= t[j] or t[j] + time[j] <= t[i]", n=7):
    """Jobs that are released at different times, in each order."""
    rng = np.random.default_rng(n)
    time, release, weight = rng.integers(2, 12, n), rng.integers(0, 25, n), rng.integers(1, 9, n)

    def cost(order):
        now = total = 0
        for j in order:
            now = max(now, release[j]) + time[j]
            total += weight[j] * now
        return total

    text = f"""
        param time = {time.tolist()}; param release = {release.tolist()}; param weight = {weight.tolist()}
        var t[1..{n}] in [0, 200]
        minimize sum(weight[j]*(t[j] + time[j]) for j in 1..{n})
        subject to
          ready[j in 1..{n}]: t[j] >= release[j]
          apart[i in 1..{n}, j in i+1..{n}]: {apart}
    """
    return text, min(map(cost, permutations(range(n))))


def generators(n=14):
    """Those that run share the load in proportion to their sizes."""
    rng = np.random.default_rng(n)
    size, fixed = rng.uniform(1, 9, n).round(2), rng.uniform(5, 30, n).round(2)
    runs = np.array(list(product([0, 1], repeat=n)))[1:]
    text = f"""
        param size = {size.tolist()}; param fixed = {fixed.tolist()}; param n = {n}
        var on[1..n] binary; var output[1..n] in [0, 50]
        minimize sum(fixed[j]*on[j] + output[j]^2/size[j] for j in 1..n)
        subject to sum(output[j] for j in 1..n) == 50
        subject to link[j in 1..n]: output[j] <= 50*on[j]
    """
    return text, (runs @ fixed + 2500 / (runs @ size)).min()


def low_autocorrelation():
    """The least energy for 25 signs is 36 (Mertens 1996)."""
    text = """
        var b[1..25] binary; let s[i in 1..25] = 2*b[i] - 1
        minimize sum(sum(s[i]*s[i + k] for i in 1..25-k)^2 for k in 1..24)
    """
    return text, 36


def quadratic_assignment(n=7):
    rng = np.random.default_rng(n)
    flow, distance = rng.integers(0, 9, (2, n, n))
    text = f"""
        param flow = {flow.tolist()}; param distance = {distance.tolist()}; param n = {n}
        var at[1..n, 1..n] binary
        minimize sum(flow[i, j]*distance[a, b]*at[i, a]*at[j, b]
                     for i in 1..n, j in 1..n, a in 1..n, b in 1..n)
        subject to
          row[i in 1..n]: sum(at[i, a] for a in 1..n) == 1
          column[a in 1..n]: sum(at[i, a] for i in 1..n) == 1
    """
    return text, min((flow * distance[np.ix_(order, order)]).sum() for order in permutations(range(n)))
