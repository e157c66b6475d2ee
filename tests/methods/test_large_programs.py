"""Linear programs from a suggested basis, against exact pivoting."""

import random

import pytest
from flint import fmpq
from programs import program_of

from polylang.execution.races import Budget
from polylang.methods.exact import convex, vertices
from polylang.methods.exact.vertices import Row, optimal_vertex


@pytest.mark.parametrize("seed", range(60))
def test_against_pivoting(seed):
    rng, names = random.Random(seed), [f"x{k}" for k in range(5)]

    def linear():
        return " + ".join(f"({rng.choice([-1, 0, 0, 1, 2])})*{name}" for name in names)

    rows = [f"{linear()} {rng.choice(['<=', '>=', '>=', '=='])} {rng.randint(-1, 2)}" for _ in range(4)]
    bounds = [f"{name} in [{rng.choice(['0', '-1/3', '-inf'])}, {rng.choice([0, 1, 2])}]" for name in names]
    program = program_of(f"minimize {linear()} st {', '.join(rows + bounds)}")
    wanted, found = convex.solve(program, Budget()), convex.from_a_suggested_vertex(program)
    if wanted.status == "unbounded":
        assert found is None
    else:
        assert (found.status, found.value, found.count) == (wanted.status, wanted.value, wanted.count)


@pytest.mark.parametrize("wrong", ["cost", "rows"])
def test_a_wrong_suggestion_is_refused(wrong, monkeypatch):
    one, suggest = fmpq(1), vertices._suggested_basis
    rows = [Row({0: one}, fmpq(0)), Row({1: one}, fmpq(0)), Row({0: -one, 1: -one}, one), Row({0: one, 1: -one}, one)]

    def misled(cost, bounds, others):
        if wrong == "cost":
            return suggest([-c for c in cost], bounds, others)
        return suggest(
            cost, bounds, [others[0]._replace(constant=fmpq(9)), others[1]._replace(constant=fmpq(99))][::-1]
        )

    assert optimal_vertex([-2 * one, -one], rows).point == [1, 0]
    monkeypatch.setattr(vertices, "_suggested_basis", misled)
    assert optimal_vertex([-2 * one, -one], rows) is None
