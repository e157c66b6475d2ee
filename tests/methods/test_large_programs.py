"""Linear programs from a suggested basis, against exact pivoting."""

import random

import pytest
from flint import fmpq, fmpq_mat
from programs import program_of

from polylang.algebra.linear.rows import Polyhedron, Row
from polylang.algebra.linear.sparse_linear import markowitz_order, solve_with_transpose
from polylang.execution.races import Budget
from polylang.methods.exact import convex, vertices
from polylang.methods.exact.vertices import optimal_vertex


@pytest.mark.parametrize("seed", range(120))
def test_against_pivoting(seed):
    rng, names = random.Random(seed), [f"x{k}" for k in range(5)]

    def linear():
        return " + ".join(f"({rng.choice([-1, 0, 0, 1, 2])})*{name}" for name in names)

    rows = [f"{linear()} {rng.choice(['<=', '>=', '>=', '=='])} {rng.randint(-1, 2)}" for _ in range(4)]
    tops = [0, 1, 2] + ["inf"] * (seed // 30)
    bounds = [f"{name} in [{rng.choice(['0', '-1/3', '-inf'])}, {rng.choice(tops)}]" for name in names]
    program = program_of(f"minimize {linear()} st {', '.join(rows + bounds)}")
    wanted, found = convex.solve(program, Budget()), convex.LinearProgram.of_program(program).by_a_suggested_vertex()
    if wanted.status == "unbounded":
        assert found is None
    else:
        assert (found.status, found.value, found.count) == (wanted.status, wanted.value, wanted.count)


@pytest.mark.parametrize("wrong", ["cost", "rows"])
def test_a_wrong_suggestion_is_refused(wrong, monkeypatch):
    one, suggest = fmpq(1), vertices._suggested_basis
    rows = [Row({0: one}, fmpq(0)), Row({1: one}, fmpq(0)), Row({0: -one, 1: -one}, one), Row({0: one, 1: -one}, one)]

    cost, region = {0: -2 * one, 1: -one}, Polyhedron.of(2, rows)

    def misled(cost, region):
        if wrong == "cost":
            return suggest({j: -c for j, c in cost.items()}, region)
        moved = [region.rows[1]._replace(constant=fmpq(99)), region.rows[0]._replace(constant=fmpq(9))]
        return suggest(cost, region._replace(rows=moved))

    assert optimal_vertex(cost, region).point == [1, 0]
    monkeypatch.setattr(vertices, "_suggested_basis", misled)
    assert optimal_vertex(cost, region) is None


@pytest.mark.parametrize(("size", "entries"), [(1, 1), (6, 2), (6, 4), (40, 2), (40, 30)])
def test_square_systems_against_flint(size, entries):
    rng = random.Random(size + entries)
    for _ in range(10):
        places = [{j, *rng.sample(range(size), entries - 1)} for j in range(size)]
        columns = [{i: fmpq(rng.choice([-1, 1, 2])) for i in own} for own in places]
        matrix = fmpq_mat([[column.get(i, 0) for column in columns] for i in range(size)])
        right, left = ([fmpq(rng.randint(-2, 2)) for _ in range(size)] for _ in range(2))
        if (found := solve_with_transpose(columns, right, left)) is None:
            assert matrix.det() == 0
        else:
            assert matrix.det() != 0
            assert (matrix * fmpq_mat(size, 1, found[0])).entries() == right
            assert (fmpq_mat(1, size, found[1]) * matrix).entries() == left


def test_an_arrow_is_factored_with_no_fill():
    """Its full row and column must come last. Then each other pivot updates only their corner."""
    one, size = fmpq(1), 50
    columns = [dict.fromkeys(range(size), one), *({0: one, j: one} for j in range(1, size))]
    assert len(markowitz_order(columns, size - 1)) == size
