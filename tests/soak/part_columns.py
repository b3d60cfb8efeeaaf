"""A few ones among many columns: the bounds of scores and of bands, and product lines that are not listed."""

import itertools
from unittest import mock

import numpy as np

import srhx
from srhx.models import lines
from srhx.native.columns import bounding, start
from srhx.native.methods import columns as method

SEEDS = 6_000
SLICE = 8
BANDS = {"name": "native", "bound": "bands"}
SCORES = {"name": "native", "bound": "scores"}


def points_of(problem):
    """Every point within the limits on the number chosen, as rows."""
    least, most = problem.cardinality
    sets = [s for size in range(least, most + 1) for s in itertools.combinations(range(problem.n), size)]
    points = np.zeros((len(sets), problem.n))
    for row, chosen in zip(points, sets, strict=True):
        row[list(chosen)] = 1
    return points


def values_of(problem):
    """The feasible points' values, best first, and the size of the best one's terms."""
    form = srhx.StandardForm.of(problem)
    points = points_of(problem)
    points = points[(points @ form.rows.matrix.T <= form.rows.limit).all(axis=1)]
    values = ((form.a0 + points @ form.a.T) / (form.b0 + points @ form.b.T)).sum(
        axis=1
    ) + points @ form.linear
    size = form.size(points[values.argmax()]) if len(points) else 0.0
    return np.sort(values)[::-1], size


def columns(random):
    """A listed problem with b >= 0, whose entries may span many orders of magnitude."""
    m = random.integers(1, 20)
    n = random.integers(4, 22)
    most = random.integers(1, 5)
    spread = random.choice([0.1, 1, 3, 12, 60])
    b = np.exp(random.normal(0, spread, (m, n))) * (random.random((m, n)) < random.choice([0.5, 1]))
    b0 = np.exp(random.normal(0, spread, m))
    margins = random.normal(random.choice([0, 3]), 1, (random.choice([1, m]), n))
    a = b * margins if random.random() < 0.7 or spread > 3 else random.normal(0, 1, (m, n))
    if random.random() < 0.2:
        a[:, 1] = a[:, 0]
        b[:, 1] = b[:, 0]
    rules = []
    for _ in range(random.choice([0, 0, 1, 3])):
        row = (
            random.integers(-2, 4, n) * (random.random(n) < random.choice([0.2, 1])) / random.choice([1, 10])
        )
        limit = row[random.choice(n, most)].sum()
        rules.append(
            srhx.Constraint(row, *[(None, limit), (limit, None), (limit, limit)][random.integers(3)])
        )
    return srhx.Problem(
        b0 * random.normal(0, 1, m) * random.choice([0, 0, 1, 1000]),
        a,
        b0,
        b,
        linear=random.normal(0, 0.3, n) * random.choice([0, 1]),
        sense=random.choice(["max", "max", "min"]),
        cardinality=(random.choice([0, 0, 1, most]), most),
        constraints=rules,
    )


def line(random):
    """The arguments of a small product line with rules."""
    m = random.integers(1, 20)
    counts = [(2, 3, 3), (2, 2, 2, 3), (4, 5), (7,)][random.integers(4)]
    spread = random.choice([0.3, 1, 3, 20])
    levels = {f"f{t}": [f"l{k}" for k in range(count)] for t, count in enumerate(counts[:-1])}
    levels["price"] = [str(5 + 2 * k) for k in range(counts[-1])]
    headings = [f"{attribute}={level}" for attribute, names in levels.items() for level in names]
    worths = {heading: random.normal(0, spread, m) for heading in headings}
    names = list(random.permutation(["/".join(each) for each in itertools.product(*levels.values())]))
    most = int(random.integers(1, 5))
    optional = {
        "costs": {heading: random.uniform(0, 4) for heading in headings},
        "objective": random.choice(["revenue", "share"]),
        "shares": random.uniform(0, 2, m),
        "rivals": names[:2],
        "forbidden": names[:1],
        "today": names[:2],
        "include": names[1:2],
        "exclude": names[2:4],
        "not_both": [names[4:6], names[1:4]],
        "if_then": {names[random.integers(1, 5)]: names[5]},
        "one_of": names[3:7],
        "fixed_costs": random.uniform(0, 0.5),
        "min_items": int(random.integers(most + 1)),
    }
    arguments = {key: value for key, value in optional.items() if random.random() < 0.25}
    if random.random() < 0.8:
        worths["none"] = random.normal(0, spread, m)
    else:
        arguments["none"] = None
    return {"part_worths": worths, "max_items": most, **arguments}


def unlisted(**arguments):
    """The line as it would be built if it were large."""
    with mock.patch.object(lines, "MOST_LISTED", 0):
        return srhx.product_line(**arguments)


def disagreements(problem, listed, strategy, seed, *, ranks=True):
    """How the search on `problem` differs from the enumeration of `listed`."""
    values, size = values_of(listed)
    sign = 1 if problem.sense == "max" else -1
    gap = [0, 1e-6, 0.02][seed % 3]
    result = srhx.solve(problem, strategy, gap=gap, threads=1 + (seed % 5 == 0), conflict=False)
    if result.status != ("optimal" if len(values) else "infeasible"):
        yield f"the status is {result.status}, with {len(values)} feasible points. {result.message}"
    if not len(values) or result.objective is None:
        return
    rounding = 1e-10 * size + 1e-300
    if not -rounding <= values[0] - sign * result.objective <= gap * abs(result.objective) + rounding:
        yield f"the objective is {result.objective}, but the optimum is {sign * values[0]}"
    for bound in (result.root_bound, *(point.bound for point in result.trace)):
        if bound is not None and sign * bound < values[0] - rounding:
            yield f"the optimum {sign * values[0]} beats the bound {bound}"
    if ranks and seed % 4 < 2:
        ranking = srhx.ranked(problem, 5, strategy=strategy, gap=0)
        found = [sign * each.objective for each in ranking]
        allowed = 1e-10 * max(each.objective_size for each in ranking) + rounding
        if len(found) != len(values[:5]) or np.abs(found - values[:5]).max() > allowed:
            yield f"the best are {values[:5]}, but ranked gives {found}"


def faults(seed, counts):
    random = np.random.default_rng(seed)
    # Small limits bring the sample, the probes, the coarse bound and the shortlist into play.
    with (
        mock.patch.object(bounding, "_WIDE", random.choice([3, 4000])),
        mock.patch.object(bounding, "_CHEAP_LEADERS", random.choice([2, 12_000])),
        mock.patch.object(start, "_SAMPLE", random.choice([2, 2048])),
        mock.patch.object(method, "_MOST_SHORTLIST_CELLS", random.choice([0, 100, 5_000_000])),
    ):
        if seed % 2:
            problem = columns(random)
            yield from disagreements(problem, problem, SCORES, seed // 2)
            counts["forced scores"] += 1
            yield from disagreements(problem, problem, BANDS, seed // 2, ranks=False)
            counts["forced bands"] += 1
        else:
            arguments = line(random)
            strategy = SCORES if random.random() < 0.6 else "native"
            yield from disagreements(
                unlisted(**arguments), srhx.product_line(**arguments), strategy, seed // 2
            )
            counts["unlisted lines"] += 1
