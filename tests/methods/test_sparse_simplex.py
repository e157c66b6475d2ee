"""Sparse linear programs. Each answer is checked by its own proof, and its kind by the dense tableau."""

import random

import pytest
from flint import fmpq, fmpq_mat

from polylang.algebra.linear import lifting
from polylang.algebra.linear.rows import ZERO, Polyhedron, Row, Weights
from polylang.algebra.linear.simplex import Basis, Program, Vertex
from polylang.algebra.linear.square import Factors, transposed
from polylang.algebra.linear.tableau import feasible_vector, minimize_linear
from polylang.algebra.polynomials.conditions import EQ, GE, GT
from polylang.execution import work
from polylang.numeric.linear import programs, suggestions
from polylang.numeric.linear.programs import Unbounded, farkas, minimize, point_of, weights_of

SIZE = 5


@pytest.fixture(autouse=True)
def suggestions_at_any_size(monkeypatch):
    monkeypatch.setattr(programs, "_FEW_ENTRIES", 0)


def drawn(seed, relations=(GE, GE, GE, EQ)):
    """Degenerate; and for two seeds in three, with numbers that floating point can't tell apart, or can't hold."""
    rng = random.Random(seed)
    units = [fmpq(10) ** (rng.randint(-200, 200) * (seed % 3 == 1)) for _ in range(SIZE)]

    def number(choices):
        return rng.choice(choices) + fmpq(rng.choice([-1, 0, 0, 1]) * (seed % 3 == 2), 10**30)

    def row(places, relation):
        scale = rng.choice(units)
        entries = {j: c * units[j] * scale for j in places if (c := number([-1, 0, 1, 1, 2]))}
        return Row(entries, number([-1, 0, 0, 1, 2]) * scale, relation)

    places = [range(SIZE)] * 4 + [[rng.randrange(SIZE)] for _ in range(6)]
    return row(range(SIZE), GE).entries, [row(own, rng.choice(relations)) for own in places]


def dense(rows, relations):
    both = [(row, sign) for row in rows if row.relation in relations for sign in (1, -1)[: 1 + (row.relation == EQ)]]
    return [[sign * c for c in (*(row.entries.get(j, ZERO) for j in range(SIZE)), row.constant)] for row, sign in both]


def weighted_sum(weights, rows):
    assert all(y > 0 or rows[i].relation == EQ for i, y in weights.items())
    slopes = [sum(y * rows[i].entries.get(j, 0) for i, y in weights.items()) for j in range(SIZE)]
    return slopes, sum(y * rows[i].constant for i, y in weights.items())


def check(seed):
    cost, rows = drawn(seed)
    region, slopes = Polyhedron.of(SIZE, rows), [cost.get(j, ZERO) for j in range(SIZE)]
    found, wanted = minimize(cost, region), minimize_linear(slopes, dense(rows, (GE, EQ)))
    if isinstance(found, Weights):
        total, constant = weighted_sum(found.by_constraint(region, rows), rows)
        assert (wanted, any(total), constant < 0) == (None, False, True)
    elif isinstance(found, Unbounded):
        assert wanted.ray
        assert all(row.holds(found.start) and row._replace(constant=ZERO).holds(found.direction) for row in rows)
        assert Row(cost, ZERO).at(found.direction) < 0
    else:
        value = Row(cost, ZERO).at(point := point_of(found))
        assert (wanted.ray, Row(cost, ZERO).at(wanted.point)) == (None, value)
        assert all(row.holds(point) for row in rows)
        assert weighted_sum(weights_of(found).by_constraint(region, rows), rows) == (slopes, -value)
    return type(found)


def test_every_answer_has_its_proof():
    assert set(map(check, range(150))) == {Weights, Unbounded, Vertex}


def test_exact_pivots_need_no_suggestion(monkeypatch):
    monkeypatch.setattr(suggestions, "suggested", lambda program: None)
    monkeypatch.setattr(suggestions, "refined", lambda vertex: None)
    assert set(map(check, range(90))) == {Weights, Unbounded, Vertex}


def test_any_suggestion_is_mended(monkeypatch):
    def at_random(program):
        return Basis(frozenset(rng.sample(range(len(program.lower)), len(program.rows))))

    rng = random.Random(0)
    monkeypatch.setattr(suggestions, "suggested", at_random)
    assert set(map(check, range(90))) == {Weights, Unbounded, Vertex}


def test_farkas_with_strict_rows():
    kinds = set()
    for seed in range(120):
        _, rows = drawn(seed, (GE, GT, GT, EQ))
        weights = farkas(SIZE, rows)
        assert (weights is None) == (feasible_vector(SIZE, dense(rows, (GE, EQ)), dense(rows, (GT,))) is not None)
        if weights is not None:
            total, constant = weighted_sum(weights, rows)
            assert not any(total)
            assert constant < 0 or (constant == 0 and any(rows[i].relation == GT for i in weights))
            kinds.add(constant < 0)
    assert kinds == {True, False}


def test_beales_program_does_not_cycle():
    """Beale (1955): the greedy rule can cycle here. The least value is -1/20."""
    rows = [
        Row({0: fmpq(-1, 4), 1: fmpq(60), 2: fmpq(1, 25), 3: fmpq(-9)}, ZERO),
        Row({0: fmpq(-1, 2), 1: fmpq(90), 2: fmpq(1, 50), 3: fmpq(-3)}, ZERO),
        Row({2: fmpq(-1)}, fmpq(1)),
    ]
    cost = Row({0: fmpq(-3, 4), 1: fmpq(150), 2: fmpq(-1, 50), 3: fmpq(6)}, ZERO)
    program, value = Program(cost.entries, Polyhedron([ZERO] * 4, [None] * 4, rows)), None
    with work.up_to(work.spent() + work.MEGA):
        value = cost.at(point_of(programs.pivoted(Vertex.of(program, Basis.of_slacks(program)))))
    assert value == fmpq(-1, 20)


@pytest.mark.parametrize(("size", "entries"), [(1, 1), (6, 2), (6, 4), (40, 2), (40, 4), (40, 30)])
def test_square_systems_against_flint(size, entries):
    rng = random.Random(size + entries)
    for trial in range(10):
        places = [{j, *rng.sample(range(size), entries - 1)} for j in range(size)]
        numbers = [-1, 1, 2] if trial % 2 else [fmpq(rng.randint(1, 10**9), 1000) for _ in range(9)]
        rows = {i: {j: fmpq(rng.choice(numbers)) for j in own} for i, own in enumerate(places)}
        matrix = fmpq_mat([[row.get(j, 0) for j in range(size)] for row in rows.values()])
        factors = Factors.of(rows, transposed(rows.items(), range(size)))
        assert (factors is None) == (matrix.det() == 0)
        for order, own in zip(factors or (), (matrix, matrix.transpose()), strict=False):
            right = [fmpq(rng.randint(-2, 2), 3) for _ in range(size)]
            found = order.solve(dict(enumerate(right))).divided()
            assert (own * fmpq_mat(size, 1, [found.get(j, 0) for j in range(size)])).entries() == right


def test_an_arrow_is_factored_with_no_fill():
    """Its full row and column must come last. Then each other pivot updates only their corner."""
    size = 50
    rows = [dict.fromkeys(range(size), 1), *({0: 1, j: 1} for j in range(1, size))]
    assert len(lifting.Lifting.of(rows, size - 1).pivots) == size
    with pytest.raises(lifting.TooDense):
        lifting.Lifting.of(rows, size - 2)
