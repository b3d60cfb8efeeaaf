"""Blocks: how they are found, and that their search agrees with one tree over the whole problem."""

import gc
import itertools

import numpy as np
import pytest
from scipy import sparse

import srhx
from srhx.native.blocks.partition import JOINING, independent_blocks, joined_blocks, may_have_blocks
from srhx.native.blocks.parts import split
from srhx.native.blocks.priced import floor_without_rows
from srhx.native.blocks.relaxation import Relaxation, joining_rows
from srhx.native.methods.registry import solve
from srhx.native.methods.task import Task
from srhx.native.tree.pool import Pool
from tests.soak.part_blocks import block_case

BLOCKS = {"name": "native", "bound": "blocks"}


def shuffled(problem, seed=0):
    order = np.random.default_rng(seed).permutation(problem.n)
    rows = [srhx.Constraint(row.coefficients[order], row.lower, row.upper) for row in problem.constraints]
    a, b = problem.sparse_a[:, order], problem.sparse_b[:, order]
    return srhx.Problem(problem.a0, a, problem.b0, b, weights=problem.weights, constraints=rows)


def count_pools():
    return sum(type(kept) is Pool for kept in gc.get_objects())


def all_points(n):
    return np.array(list(itertools.product((0.0, 1.0), repeat=n)))


def test_blocks_are_found_in_any_order_of_the_columns():
    form = srhx.StandardForm.of(shuffled(srhx.generate("chain", stores=5, m=2, n=7, k=2, listed=3)))
    assert independent_blocks(form, 0).count == 1
    partition = joined_blocks(form, 0)
    assert np.bincount(partition.of_variable).tolist() == [7] * 6
    assert np.count_nonzero(partition.of_row == JOINING) == 5 * 7


def test_the_quick_test_misses_no_blocks_and_spares_a_connected_problem():
    spared = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        b = 1.0 * (rng.random((12, 12)) < rng.uniform(0.05, 0.4))
        form = srhx.StandardForm.of(srhx.Problem(np.ones(12), b, np.ones(12), b))
        blocks_with_a_ratio = np.unique(independent_blocks(form, 0).of_variable[b.any(axis=0)])
        if not may_have_blocks(form):
            spared += 1
            assert len(blocks_with_a_ratio) <= 1
    assert spared > 100


def test_any_multipliers_give_a_valid_bound():
    checked = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        form = srhx.StandardForm.of(block_case(rng).problem())
        floor = floor_without_rows(form)
        if form.n > 11 or floor is None:
            continue
        values = [form.value(x) for x in all_points(form.n) if form.is_feasible(x)]
        if not values:
            continue
        task = Task(form, 0.0, 1, lambda: None, solve)
        partition = joined_blocks(form, 0)
        relaxation = Relaxation(task, split(task, partition, floor), *joining_rows(form, partition))
        for scale in (1e-3, 1, 1e12):
            multipliers = scale * rng.random(len(relaxation.limit)) * abs(max(values))
            maxima = [
                max(block.value(x) for x in all_points(block.n) if block.is_feasible(x))
                for block in relaxation.priced_forms(multipliers)
            ]
            assert relaxation.bound(multipliers, maxima) >= max(values) - 1e-14 * abs(max(values)), seed
        checked += 1
    assert checked > 30


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "instance",
    [
        {"name": "separate", "categories": 4, "m": 3, "n": 8, "k": 2},
        {"name": "aisles", "categories": 5, "m": 2, "n": 8},
        {"name": "chain", "stores": 6, "m": 1, "n": 8, "k": 2, "listed": 3},
    ],
    ids=lambda instance: instance["name"],
)
def test_blocks_agree_with_one_tree(instance, seed):
    problem = shuffled(srhx.generate(instance, seed=seed))
    result = srhx.solve(problem, BLOCKS, threads=1 + seed % 2)
    whole = srhx.solve(problem, {"name": "native", "bound": "decomposition"})
    assert (result.status, whole.status) == ("optimal", "optimal")
    assert result.objective == pytest.approx(whole.objective, rel=2e-6)


def test_a_list_whose_prices_leave_a_gap_is_proven_by_branching():
    # Each of the stores wants one product of a pair, and half of every product would serve them all.
    pairs = list(itertools.combinations(range(6), 2))
    weights = sparse.block_diag([[[1e6, 1e6]]] * len(pairs) + [np.zeros((0, 6))], "csr")
    n = weights.shape[1]
    listed = np.arange(n) >= n - 6
    rows = [srhx.Constraint(listed * 1.0, upper=3)]
    for j, product in enumerate(itertools.chain(*pairs)):
        rows.append(srhx.Constraint(np.eye(n)[j] - np.eye(n)[n - 6 + product], upper=0))
    problem = srhx.Problem(np.zeros(15), weights, np.ones(15), weights, constraints=rows)
    result = srhx.solve(problem, BLOCKS)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(12, rel=1e-5)
    assert result.root_bound > 14.9


def test_the_default_search_proves_many_blocks_in_few_nodes():
    result = srhx.solve(shuffled(srhx.generate("aisles", categories=100, m=1, n=50)), node_limit=5000)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1063.981347, rel=1e-6)


def test_two_threads_find_the_choices_of_one():
    form = srhx.StandardForm.of(srhx.generate("aisles", categories=31, m=10, n=70, seed=1))
    partition = joined_blocks(form, 0)
    guesses = []
    for threads in (1, 2):
        task = Task(form, 0.0, threads, lambda: None, solve)
        relaxation = Relaxation(task, split(task, partition, form.floor), *joining_rows(form, partition))
        relaxation.remember(np.zeros(form.n))
        price = np.array([1.0])
        relaxation.explore(price, np.random.default_rng(0))
        guesses.append(relaxation.guess(price))
    alone, together = guesses
    assert np.array_equal(alone.x, together.x)
    assert together.priced == pytest.approx(form.value(together.x) - together.excess[0])
    assert np.add.reduceat(together.x, np.arange(0, form.n, 70)).all()


def test_independent_values_that_cancel_are_still_proven():
    half = srhx.generate("paper", m=3, n=16, seed=2)
    best = srhx.solve(half, "enumerate").objective
    a, b = (sparse.block_diag([matrix, matrix, np.zeros((1, 0))], "csr") for matrix in (half.a, half.b))
    a0 = np.concatenate([half.a0, half.a0, [1e-3 - 2 * best]])
    result = srhx.solve(srhx.Problem(a0, a, np.concatenate([half.b0, half.b0, [1]]), b), gap=0.01)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(1e-3, rel=0.01)


def test_forcing_blocks_on_one_block_is_refused():
    with pytest.raises(srhx.NotApplicable, match="share no ratio"):
        srhx.solve(srhx.generate("paper", m=2, n=20), BLOCKS)


def test_a_finished_block_frees_its_trees_at_once():
    problem = srhx.generate("aisles", categories=30, m=3, n=40)
    gc.collect()
    gc.disable()
    try:
        pools = count_pools()
        assert srhx.solve(problem).status == "optimal"
        assert count_pools() == pools
    finally:
        gc.enable()
