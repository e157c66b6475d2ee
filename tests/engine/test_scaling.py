"""Large models: the work before the solver grows as the model does, and no method takes a size that it can't."""

import cProfile
import pstats
from fractions import Fraction

import pytest
import scaling

import polylang
from polylang import limits


def calls(model, n):
    counts = {}
    for stage, run in scaling.stages(model, n):
        (profile := cProfile.Profile()).runcall(run)
        counts[stage] = pstats.Stats(profile).total_calls
    return counts


@pytest.mark.parametrize("model", scaling.MODELS)
def test_calls_grow_as_the_model_does(model, monkeypatch):
    monkeypatch.setattr("polylang.questions.explanation.MOST_VARIABLES_TO_OUTLINE", 0)
    monkeypatch.setattr(limits, "RING_VARIABLES", 10)  # a ring in all the variables hides its work in FLINT
    monkeypatch.setattr("polylang.reductions.presolve.definitions._LEAST_ROOM", 0)
    calls(model, 6)  # this loads the modules
    small, large = calls(model, 60), calls(model, 240)
    assert {stage: (small[stage], count) for stage, count in large.items() if count > 4.5 * small[stage]} == {}


def test_a_linear_program_needs_no_ring():
    """The sum of the rows shows that the sum of the variables is at least n/3, and only x = 1/3 has all rows tight."""
    n = limits.RING_VARIABLES + 1
    rows = f"x[{n}] + 2x[1] >= 1, x[i] + 2x[i+1] >= 1 for i in 1..{n - 1}"
    result = polylang.run(f"var x[1..{n}]; minimize sum(x) subject to {rows}")
    assert (result.guarantee, result.value, result.count) == ("exact", Fraction(n, 3), 1)


def test_polynomial_algebra_refuses_what_it_cannot_hold():
    result = polylang.run(f"var x[1..{limits.RING_VARIABLES + 1}]; minimize sum(x) + x[1]^4 using exact")
    assert "polynomial algebra takes at most" in result.reason
