"""Each kind of answer has a certificate of what it says, about the query as it was typed."""

import json
from fractions import Fraction

import pytest

import polylang
from polylang.certificates.checking import checked
from polylang.certificates.writing import if_it_holds
from polylang.errors import Source
from polylang.execution.races import Budget
from polylang.expressions.expression import variable
from polylang.expressions.formulas import TRUE
from polylang.model.query import Query
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.terms import ZERO, Term, named
from polylang.questions.kinds import answer


def verdicts(script):
    return checked(Source("", polylang.Session(certificates=True).run(script).certificate))


def rows(verdict):
    return [line.strip() for line in str(verdict).splitlines() if line.startswith("  ")]


PROVED_IN_FULL = {
    "maximize x + y st x^2 + y^2 <= 1": ["x + y <= sqrt(2)", "x + y == sqrt(2)"],
    "minimize x st x^3 - x >= 1": ["x >= root_of(t^3 - t - 1, 1)", "x == root_of(t^3 - t - 1, 1)"],
    "minimize x st x in {1, sqrt(2), 1/2}": ["x >= 1/2", "x == 1/2"],
    "minimize 1/x st x > 0": ["1/x > 0", "1/x <= 1/s", None],
    "maximize x + y st x^2 + y^2 < 1": ["x + y < sqrt(2)", "x + y >= sqrt(2) - 1/s", None],
    "minimize x - y st x >= 0": ["x - y <= -s", None],
    "prove x^2 >= x": [None],
    "solve x^2 == 4": ["x == -2", "x == 2", "x == -2 or x == 2"],
    "solve x^2 <= 1": [None, None, "x^2 <= 1"],
    "find x, y st x >= 1, y >= 5, x^2 <= 1/2": ["x^2 <= 1/2", "x^2 <= 1/2"],
    "maximize k st forall x in [0, 4]: sqrt(x) >= k*x": ["k <= 1/2", "k == 1/2"],
    "var n: integer; prove n^2 >= n": ["n^2 >= n"],
    "var x, y: integer >= 0; maximize 5x + 4y st 6x + 4y <= 25, x + 2y <= 6": ["5x + 4y <= 20", "5x + 4y == 20"],
    "param a; minimize x^2 - 2a*x": ["x^2 - 2a*x >= -a^2", "x^2 - 2a*x == -a^2"],
}


@pytest.mark.parametrize("script", PROVED_IN_FULL)
def test_the_theorems_of_an_answer(script):
    """Each is known by its last row, or is None if the method may choose that."""
    found = verdicts(script)
    assert not any(each.gaps for each in found)
    assert [
        last and rows(each)[-1] for each, last in zip(found, PROVED_IN_FULL[script], strict=True)
    ] == PROVED_IN_FULL[script]


def test_the_printed_bound_is_a_theorem_even_if_only_a_weaker_one_is_proved():
    """The digits come from interval Newton, and the identity is rounded far more coarsely."""
    script = "minimize x^4 + y^4 + z^4 + w^4 + x*y + y*z + z*w + x + 2y + 3z + 4w using sos"
    r = polylang.Session(certificates=True).run(script)
    printed, point, weaker = checked(Source("", r.certificate))
    ends = [Fraction(str(each.statement.claim.parts[1].number)) for each in (printed, weaker)]
    assert printed.is_only_trusted and not point.gaps and not weaker.gaps
    assert ends[0] == r.lower and 0 < ends[0] - ends[1] < 1e-5


def test_a_conflict_is_a_theorem_of_its_own():
    whole, conflict = verdicts("find x, y st x >= 1, y >= 5, x^2 <= 1/2")
    assert "y >= 5" in rows(whole) and rows(conflict) == ["x >= 1", "x^2 <= 1/2"]


@pytest.mark.slow
def test_a_search_of_one_period_states_the_whole_query():
    bound, *_ = verdicts("prove sin(pi*n^2/2) >= 0 st n in -inf..inf")
    assert rows(bound)[:2] == ["n in -inf..inf", "sin(n^2*pi/2) >= 0"]


def test_steps_that_fail_are_not_written():
    x = named("x")
    steps = (Identity(x**2),)
    true, false = (Derivation(Statement(("x",), (), Term(">=", [side, ZERO])), steps) for side in (x**2, x))
    assert if_it_holds(true).steps == steps and if_it_holds(false) is None


def test_that_a_minimum_is_local_is_only_trusted():
    *points, rest = verdicts("minima x^4 - 2x^2")
    assert [rows(each)[0] for each in points if not each.gaps] == ["x == -1", "x == 1"]
    assert rest.gaps and "2 strict local minimizers" in str(rest)


def test_what_no_term_says_is_stated_in_words():
    [verdict] = verdicts("minimize piecewise(x > 0, x + 1, true, x^2)")
    assert verdict.gaps and "minimize piecewise(" in str(verdict) and "the minimum is 0" in str(verdict)


def test_an_answer_that_is_reported_before_its_proof_has_a_certificate():
    x, reported = variable("x"), []
    final = answer(Query("minimize", x**4 - x, TRUE, ("x",)), Budget(wants_certificate=True), reported.append)
    first, last = (checked(Source("", each.certificate)) for each in (reported[-1], final))
    assert [each.statement for each in first] == [each.statement for each in last]
    assert [bool(each.gaps) for each in first] == [True, False] and not any(each.gaps for each in last)
    assert float(Fraction(json.loads(final.certificate)["bound"])) == pytest.approx(-0.75 * 0.25 ** (1 / 3))
