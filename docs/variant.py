"""A method of your own for `hbbo-bench compare`, to copy and change. See workbench.md."""

import numpy as np


def my_hbbo(contest, mutation=0.5):
    """HBBO with one mutation rate for all habitats, a fresh F for each parent, and no chaotic search."""
    random, lower, upper = contest.random, contest.lower, contest.upper
    size, n = contest.settings["population"], len(lower)
    half, rank = size // 2, np.arange(1, size + 1) / size
    immigration, emigration = rank[:half, None], (1 - rank) ** 2  # Eq. (2)

    def graded(x):  # each row is a point, its cost and its violation
        x = np.where((lower <= x) & (x <= upper), x, random.uniform(lower, upper, x.shape))  # Eq. (14)
        return np.column_stack([x, *contest.grade(x)])

    def partners(x, count):  # distinct rows of x, for each parent
        return x[random.random((half, len(x))).argsort()[:, :count].T]

    def best_of(*rivals):  # by Deb's rule; the newcomer wins a tie
        rows = np.stack(rivals[::-1])
        return rows[np.lexsort((rows[..., -2], rows[..., -1]), axis=0)[0], np.arange(half)]

    habitats = graded(random.uniform(lower, upper, (size, n)))
    while True:  # the budget ends it
        habitats = habitats[np.lexsort((habitats[:, -2], habitats[:, -1]))]
        parents, x, scale = habitats[:half], habitats[:, :n], random.uniform(0.75, 0.9, (half, 1))
        a, b, c = partners(x, 3)
        rand_1 = a + scale * (b - c)  # Eq. (4)
        a, b, c = partners(x, 3)
        to_best = a + scale * (x[0] - a + b - c)  # Eq. (6)
        donors = random.choice(size, (half, n), p=emigration / emigration.sum())
        migrant = np.where(random.random((half, n)) < immigration, x[donors, np.arange(n)], x[:half])
        mutates, u = random.random((half, n)) < mutation, random.random((half, n))
        a, b, c = partners(x, 3)
        de_child = np.where(mutates, a + scale * (b - c), migrant)
        beta = np.where(u < 0.5, 2 * u, 1 / (2 - 2 * u)) ** (1 / 21) * random.choice([-1, 1], u.shape)
        a, b = partners(x[:half], 2)
        sbx_child = np.where(mutates, (a + b + beta * (b - a)) / 2, migrant)  # Eqs. (7) to (9)
        trials = np.split(graded(np.vstack([de_child, sbx_child, rand_1, to_best])), 4)
        habitats = np.vstack([best_of(parents, *trials[:2]), best_of(parents, *trials[2:])])
