"""Sparse site problems with `strategy.bound=sites`, against enumeration."""

from unittest import mock

import numpy as np
from scipy import sparse

import srhx
from srhx.native.sites import relaxation
from tests.soak.case import Case, Row
from tests.soak.checks import faults_of
from tests.soak.enumerator import enumerate_case

SEEDS = 5_000
SLICE = 30


def _rows(rng, n):
    """Any of a budget, a floor, at-most-one groups and if-then rules."""
    rows = []
    if rng.random() < 0.3:
        rows.append(Row(rng.integers(1, 9, n) * 1.0, upper=rng.integers(5, 30)))
    if rng.random() < 0.2:
        rows.append(Row((rng.random(n) < 0.4) * 1.0, lower=rng.integers(1, 4)))
    if rng.random() < 0.3:
        for members in rng.permutation(n)[:6].reshape(2, 3):
            rows.append(Row(np.isin(np.arange(n), members) * 1.0, upper=1, lower=rng.choice([-np.inf, 1])))
    if rng.random() < 0.3:
        for first, then in rng.permutation(n)[:6].reshape(3, 2):
            rows.append(Row(np.eye(n)[first] - np.eye(n)[then], upper=0))
    return tuple(rows)


def sites_case(rng, most_sites=16):
    """Customers and sites on a plane, with weak to overwhelming pulls in any units, costs and rules."""
    m = int(rng.integers(1, 50))
    n = int(rng.integers(6, most_sites + 1))
    distances = np.linalg.norm(rng.random((m, 1, 2)) - rng.random((n, 2)), axis=2)
    pulls = np.exp(-rng.choice([0, 3, 10, 60]) * distances) * (distances < rng.choice([0.3, 0.5, 2]))
    b0 = 10.0 ** (rng.choice([0, 1, 20]) * rng.uniform(-1, 1, m))
    b = pulls * b0[:, None] * rng.choice([1e-6, 0.1, 1, 5, 100, 1e17])
    a0 = b0 * rng.uniform(-2, 1, m) * rng.choice([0, 0, 1])
    weights = rng.uniform(0, 2, m) * (rng.random(m) < 0.95) * rng.choice([1, 1, 1e-30, 1e30])
    typical_gain = (weights @ (b / (b + b0[:, None]))).mean()
    linear = typical_gain * rng.uniform(-1, 0.2, n) * rng.choice([0, 1])
    most = int(rng.integers(1, n + 1))
    least = int(rng.choice([0, most, rng.integers(most + 1)]))
    return Case(a0, b, b0, b, weights, linear, 1, least, most, _rows(rng, n))


def faults(seed, counts):
    rng = np.random.default_rng(seed)
    case = sites_case(rng)
    problem = case.problem()
    problem = problem.replace(a=sparse.csr_array(problem.a), b=sparse.csr_array(problem.b))
    options = {"strategy": {"name": "native", "bound": "sites"}, "gap": rng.choice([1e-6, 1e-6, 0, 0.01])}
    # This tree knows no dominance, and would try every choice among equal sites.
    options["node_limit"] = int(rng.choice([1, 3, 10, 60, 60, 60]))
    options["threads"] = 2 if seed % 20 == 3 else 1
    # With no least size, two threads share the clusters of a small problem too.
    with mock.patch.object(relaxation, "_SHARED_CUSTOMERS", 0 if options["threads"] > 1 else 1000):
        result = srhx.solve(problem, conflict=False, **options)
    counts[f"sites: {result.status}"] += 1
    yield from (
        f"{fault}, with {options}" for fault in faults_of(result, case, enumerate_case(case), options)
    )
