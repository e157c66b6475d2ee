"""A method is one line in the table. Workers are forked, so they see the toy methods here."""

import os
from fractions import Fraction
from typing import ClassVar

import pytest
from flint import fmpq
from programs import query_of
from waiting import toil

import polylang
from polylang.algebra.numbers.decimals import Enclosure
from polylang.engine import table
from polylang.engine.interface import Assessment, Cost, Method, Need, Word
from polylang.errors import Refusal
from polylang.execution import work
from polylang.execution.races import Budget
from polylang.methods.branching.method import Branching
from polylang.methods.cones.sos.method import SumsOfSquares
from polylang.model.claims import AtLeast, Feasible, Minimizers
from polylang.model.findings import Finding
from polylang.reductions.presolve.problems import presolved

# A sum of squares that is 0 at x = 1. It has too many variables for exact algebra to try it alone.
WELL = "minimize (x^2 - 1)^2 + y^2 subject to x + y + z >= 1, x^2 + y^2 + z^2 + u^2 + v^2 <= 9"


def at(**coordinates):
    point = dict.fromkeys("xyzuv", 0) | coordinates
    return ({name: Enclosure(fmpq(c), fmpq(c)) for name, c in point.items()},)


def found(lower=None, upper=None, points=(), **terms):
    return Finding("toy", [AtLeast.of(lower), Feasible(points, upper)], **terms)


class Toy(Method):
    name = "toy"
    words: ClassVar = {"toy": Word({"mood": ("calm", "wild")})}

    def __init__(self, findings, cost=Cost.QUICK, **terms):
        self.findings, self.assessment = findings, Assessment(cost, "it is a toy", **terms)

    def assess(self, problem):
        if not problem.has_objective:
            raise Refusal("it only minimizes")
        return self.assessment

    def run(self, problem, budget, known):
        return self.findings(known)


def the_optimum(known):
    yield found(fmpq(0), fmpq(0), at(x=1)).claiming(Minimizers())


def for_ever(*findings):
    def run(known):
        yield from findings
        toil()

    return run


@pytest.fixture
def methods(monkeypatch):
    monkeypatch.setitem(table.TABLE, Need.ANSWER, listed := list(table.TABLE[Need.ANSWER]))
    return listed


def test_a_toy_is_assessed_explained_and_checked(methods):
    methods.append(Toy(the_optimum))

    plan = polylang.run(f"explain {WELL}")
    assert plan.index("first, method toy, because it is a toy") < plan.index("if that fails, method exact")
    assert "not toy, because it only minimizes" in polylang.run("explain solve x^2 == 2")
    for using in ("", " using toy(mood=calm)"):
        r = polylang.run(WELL + using)
        assert (r.status, r.guarantee, r.method, r.lower, r.upper) == ("optimal", "certified", "toy", 0, 0)
    assert polylang.run("solve x^2 == 2 using toy").reason == "it only minimizes"
    with pytest.raises(polylang.InputError, match="calm, wild"):
        polylang.run(f"{WELL} using toy(mood=sad)")


def test_the_verdict_and_not_the_toy_chooses_the_status(methods):
    methods.append(Toy(lambda known: [found(fmpq(0), fmpq(0), at(x=1))]))
    assert polylang.run(f"{WELL} using toy").status == "optimal"
    assert polylang.run(f"{WELL}, u != 5 using toy").status == "bounded"


def test_a_toy_that_stalls_loses_the_race_and_is_stopped(methods, tmp_path):
    def stalling(known):
        (tmp_path / "pid").write_text(str(os.getpid()))
        yield found(lower=fmpq(-1))
        toil()

    methods.append(Toy(stalling, lead=500_000))
    assert "0.5M of work later, method exact" in polylang.run(f"explain {WELL}")
    r = polylang.run(WELL)
    assert (r.status, r.guarantee, r.value) == ("optimal", "exact", 0)
    with pytest.raises(ProcessLookupError):
        os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_toy_wins_the_race_against_exact_algebra(methods, monkeypatch):
    monkeypatch.setattr("polylang.methods.exact.method.exact_outcome", toil)
    monkeypatch.setattr("polylang.methods.exact.estimates.LEAD_IN_REACH", 50_000)
    methods[:] = [methods[0], Toy(the_optimum, Cost.SLOW)]
    assert polylang.run(WELL).method == "toy"


def test_a_certified_answer_that_defers_waits_for_the_exact_one(methods, monkeypatch):
    from polylang.methods.exact import method

    honest = method.exact_outcome
    monkeypatch.setattr(method, "exact_outcome", lambda *given: work.spend(500_000) or honest(*given))
    monkeypatch.setattr("polylang.methods.exact.estimates.LEAD_IN_REACH", 10_000)
    monkeypatch.setattr(Toy, "defers", True)
    methods[:] = [methods[0], Toy(the_optimum, Cost.SLOW)]
    assert polylang.run(WELL).guarantee == "exact"


@pytest.mark.parametrize(
    ("lie", "fault"),
    [
        (found(fmpq(0), fmpq(0), at(x=-1)), "violates a constraint"),
        (found(fmpq(-1), fmpq(-1), at(x=1)), "another value"),
        (found(fmpq(9), fmpq(9), at(x=1)), "another value"),
        (found(fmpq(-1), fmpq(-1)), "has no point"),
    ],
)
def test_a_toy_that_lies_is_refused_and_the_next_method_answers(methods, lie, fault):
    methods.append(Toy(for_ever(found(lower=fmpq(7)), lie)))

    alone = polylang.run(f"{WELL} using toy")
    assert (alone.status, alone.lower) == ("unknown", None) and fault in alone.reason
    r = polylang.run(WELL)
    assert (r.status, r.guarantee, r.value) == ("optimal", "exact", 0) and fault in r.notes[0]


def test_a_bound_that_contradicts_another_methods_point_voids_the_answer(methods):
    methods.append(Toy(for_ever(found(lower=fmpq(7)))))
    r = polylang.run(f"{WELL} using toy")
    assert (r.status, r.guarantee, r.lower, r.points) == ("unknown", "none", None, ()) and "contradict" in r.reason


def test_one_methods_bound_and_anothers_point_settle_the_query(methods):
    methods[:] = [Toy(for_ever(found(lower=fmpq(0)))), methods[-1]]
    r = polylang.run(WELL)
    assert (r.status, r.guarantee, r.method, r.lower) == ("optimal", "certified", "toy+local-search", 0)
    assert r.upper < Fraction(1, 10**6)


def test_a_method_starts_from_what_others_have_found(methods):
    def echo(known):
        yield found(fmpq(0), known().upper, known().points).claiming(Minimizers())

    methods[:] = [Toy(lambda known: [found(upper=fmpq(0), points=at(x=1))]), Toy(echo)]
    r = polylang.run(WELL)
    assert (r.status, r.lower, r.upper, r.x) == ("optimal", 0, 0, 1)


def test_a_toy_that_crashes_leaves_the_query_to_the_next(methods):
    methods.append(Toy(lambda known: 1 / 0))
    assert polylang.run(WELL).value == 0
    assert "ZeroDivisionError" in polylang.run(f"{WELL} using toy").reason


def test_sums_of_squares_start_from_another_methods_point(monkeypatch):
    monkeypatch.setattr("polylang.methods.cones.sos.optimum._starts", lambda *_: [])
    monkeypatch.setattr("polylang.methods.cones.sos.local.atoms_of", lambda *_: [])
    problem = presolved(query_of("minimize x^4 - 4x + y^2 using sos"))
    with pytest.raises(Refusal, match="no point"):
        list(SumsOfSquares().run(problem, Budget(), lambda: found()))
    *_, last = SumsOfSquares().run(problem, Budget(), lambda: found(points=at(x=2)))
    assert last.is_tight and last.lower <= -3 <= last.upper


def test_branching_prunes_with_another_methods_point(monkeypatch):
    monkeypatch.setattr("polylang.methods.branching.points.finder.Finder.consider", lambda *_: None)
    problem = presolved(query_of("minimize -exp(-10^12*(x - 1/4)^2) + y^2 st [x, y] in [-1, 1]"))  # a needle
    known = found(upper=fmpq(-1), points=at(x=fmpq(1, 4), y=fmpq(0)))
    *_, last = Branching().run(problem, Budget(), lambda: known)
    assert last.is_tight and last.upper == -1
