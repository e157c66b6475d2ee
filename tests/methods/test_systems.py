"""Square systems in a box. No contractor may lose a solution, and each count is derived by hand."""

import random
from fractions import Fraction

import numpy as np
import pytest
from programs import query_of

import polylang
from polylang.methods.branching.bounding import equations, linearization
from polylang.methods.branching.tree import course
from polylang.methods.branching.tree.search import Search
from polylang.model.problem import Problem

# Each is 0 where u and v are.
SHAPES = ["{u}", "{u}*{v}", "{u}^3", "(exp({u}) - 1)", "sin({u} + 2*{v})", "abs({u} - {v})", "(cos({u}) - 1)*({v} + 3)"]
SHAPES += ["log(1 + {u}^2)", "{u}/(5 + {v})", "(sqrt({u} + 4) - 2)", "atan({u}*{v})"]


def solved(script):
    return polylang.run(f"{script} using branching")


def planted(rng, n):
    """A system, and a solution that floats hold exactly."""
    point = [Fraction(rng.randint(-16, 16), 8) for _ in range(n)]
    offsets = [f"(x{j} - ({q}))" for j, q in enumerate(point)]

    def term():
        u, v = rng.sample(offsets, 2)
        return f"({rng.choice([-7, -1, 2, 5])}/3)*" + rng.choice(SHAPES).format(u=u, v=v)

    rows = [f"{offset} + {term()} + {term()} == 0" for offset in offsets]
    sides = [f"-3 <= {offset} <= 3" for offset in offsets]
    return f"solve {', '.join([*rows, *sides])}", np.array(list(map(float, point)))


def lost_solutions(seed):
    """Of boxes of every size around a solution, some with it on a side: how many lose it."""
    rng = random.Random(seed)
    script, x = planted(rng, n := rng.randint(2, 5))
    search = Search(Problem.of(query_of(script)), 2**26)
    list(course.opening(search))
    reaches = [[[rng.choice([0, 1, 1, 1]) * rng.random() * 10.0**-k for k in range(12)] for _ in x] for _ in "ab"]
    batch = search.batch_of([search.root] * 12)
    batch.boxes[:, :n] = x[:, None] + np.array(reaches) * [[[-1]], [[1]]]
    assert search.bounder.system
    search.bounder.bound(batch, np.inf, 1)
    return np.sum(~batch.is_alive | ((batch.boxes[0, :n] > x[:, None]) | (batch.boxes[1, :n] < x[:, None])).any(axis=0))


@pytest.fixture
def _quiet():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.usefixtures("_quiet")
@pytest.mark.parametrize("seed", [*range(5), *(pytest.param(k, marks=pytest.mark.slow) for k in range(5, 60))])
def test_contraction_keeps_a_solution(seed):
    assert lost_solutions(seed) == 0


@pytest.mark.usefixtures("_quiet")
def test_a_chord_without_its_error_is_caught(monkeypatch):
    def flat(*arguments, chord=linearization.chord):
        slope, rests = chord(*arguments)
        return slope, np.array([rests[1], rests[1]])

    monkeypatch.setattr(linearization, "chord", flat)
    assert any(map(lost_solutions, range(5)))


@pytest.mark.usefixtures("_quiet")
def test_shaving_narrows_what_propagation_cannot():
    search = Search(Problem.of(query_of("solve x + y == 0, x - y == 0, x in [-1, 1], y in [-1, 1]")), 2**26)
    box, propagation = search.root.box, search.bounder.propagation
    assert propagation.narrow(box[:, :, None], 30)[0]
    assert box[:, 0].tolist() == [-1, 1]
    assert equations.shave(propagation, box, np.arange(2))
    assert -0.1 < box[0, 0] <= 0 <= box[1, 0] < 0.1


def test_bratu_has_two_solutions():
    """Below its fold, u'' + exp(u) = 0 has a low and a high solution, with middles 0.1405 and 4.0915."""
    inner = "x[i - 1] - 2x[i] + x[i + 1] + exp(x[i])/400 == 0 for i in 1..19"
    r = solved(f"var x[0..20] in [-10^8, 20]; solve x[0] == 0, x[20] == 0, {inner}")
    assert (r.status, r.count) == ("solved", 2)
    assert sorted(float(point["x[10]"]) for point in r.points) == pytest.approx([0.1405, 4.0915], rel=5e-3)


def test_solutions_on_a_side_of_the_box():
    """z is 0 or 1. With z = 0, the point is on a side, and its other coordinates are irrational."""
    chain = "x[i + 1] == x[i] + z*exp(x[i])/100 for i in 1..7"
    r = solved(f"var x[1..8] in [0, 3], z in [0, 1]; solve x[1]*exp(x[1]) == 1 + z, sin(z)*log(2 - z) == 0, {chain}")
    assert (r.status, r.count) == ("solved", 2)
    assert sorted(float(point["z"]) for point in r.points) == [0, 1]


@pytest.mark.slow
def test_solutions_that_are_close_together():
    r = solved("solve (x - 1)*(x - 1 - 8e-6) == y - x, exp(y) == exp(x), x in [0, 3], y in [0, 3]")
    assert (r.status, r.count) == ("solved", 2)


def test_a_double_solution_is_not_counted_as_none():
    r = solved("solve exp(x) - 1 - x == y - x, sin(y) == sin(x), x in [-1, 1], y in [-1, 1]")
    assert r.count in (None, 1)


def test_poles_and_overflow_in_the_box():
    """y = 1/x, so exp(x) = 2."""
    r = solved("solve y == 1/x, exp(1/y) + exp(x) == 4, x in [-1000, 1000], y in [-1000, 1000]")
    assert r.count == 1
    assert float(r.x) == pytest.approx(np.log(2))
