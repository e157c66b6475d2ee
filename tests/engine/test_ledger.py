"""No answer says more than is proved, and a method that lies about a point is refused."""

import json
from dataclasses import replace
from fractions import Fraction

import pytest
from flint import fmpq
from programs import query_of
from waiting import forever

import polylang
from polylang import RealAlgebraic
from polylang.algebra.numbers.decimals import Enclosure
from polylang.engine.ledger import Ledger, Rejected
from polylang.model.claims import AtLeast, Feasible
from polylang.model.findings import Finding
from polylang.model.outcome import Outcome
from polylang.model.status import Status
from polylang.reductions.presolve.problems import presolved
from polylang.render.latex import result_latex

ROOT = RealAlgebraic(2).root(2)
TINY = Fraction(1, 10**40)


@pytest.mark.parametrize(
    ("script", "x", "fault"),
    [
        ("solve x^2 == 2", ROOT + TINY, "violates"),
        ("solve x^2 == 2, x != sqrt(2)", ROOT, "violates"),
        ("find x st x^2 < 2", ROOT, "violates"),
        ("find x st x in {1/3, 2}", RealAlgebraic(Fraction(1, 3) + TINY), "violates"),
        ("find x st x in 0..3", RealAlgebraic(Fraction(1, 2)), "violates"),
        ("find x st x in 0..3", RealAlgebraic(4), "violates"),
        ("find x st x < 0 or x > 2", ROOT, "violates"),
        ("find x st [[1, x], [x, 2]] >> 0", ROOT + TINY, "violates"),
        ("find x st [[0, x], [x, 0]] >> 0", ROOT, "violates"),
        ("find x st rank([[1, x], [x, 2]]) <= 1", ROOT + TINY, "violates"),
        ("find x st lambda_max([[0, x], [x, 0]]) <= 1", ROOT, "violates"),
        ("find x st (x^2 - 2)/(x^2 - 2) == 1", ROOT, "undefined"),
        ("find x st sqrt(x)^2 <= 2", -ROOT, "undefined"),
        ("prove x^2 >= 2", ROOT, "claim holds"),
        ("prove [[2, x], [x, 2]] >> 0", ROOT, "claim holds"),
        ("find x st sqrt(x^2 - 2) >= 1", ROOT, "violates"),
        ("minimize (x^2 - 2)^2", ROOT + Fraction(1, 10**20), "another value"),
        ("minimize exp(x) st x in [0, 1]", Enclosure(fmpq(1, 4), fmpq(1, 2)), "another value"),
    ],
)
def test_a_false_point_is_refused(script, x, fault):
    honest, query = polylang.run(script), query_of(script)
    ledger = Ledger(presolved(query), query, bits=128)

    def finding(point):
        if isinstance(x, Enclosure):
            return Finding("test", [AtLeast(honest.value.low), Feasible((point,), honest.value.high)])
        return Outcome(Status.OPTIMAL, ("test",), honest.value, (point,)).claims()

    assert ledger.admitted(finding(honest.points[0])).points
    with pytest.raises(Rejected, match=fault):
        ledger.admitted(finding({"x": x}))


def test_a_false_witness_is_not_passed_on(monkeypatch):
    from polylang.methods.exact import univariate

    monkeypatch.setattr(univariate, "holds", lambda *_: True)
    r = polylang.run("minimize x st x^3 - x >= 1 using exact")
    assert (r.status, r.witness) == ("unknown", None) and "failed its check" in r.reason


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize x st x in (0, 1) using sos", 0),
        ("minimize x^2 + y^2 st x != 0 using sos", 0),
        ("minimize x^2 + 0/x using sos", 0),
        ("maximize cos(x) st 0 < x < 1 using branching", 1),
        pytest.param("minimize exp(x + y) st [x, y] in [-1, 1], x + y > 0 using branching", 1, marks=pytest.mark.slow),
        ("minimize exp(x) st x in [-1, 1], x^2/x >= 0 using branching", 1),
        ("minimize exp(x) + 0*log(x) st x in [0, 1] using branching", 1),
    ],
)
def test_an_infimum_on_an_excluded_point_is_no_minimum(script, value):
    r = polylang.run(script)
    assert r.status == "bounded" and r.lower <= value <= r.upper
    assert "minimum" not in str(r) and "maximum" not in str(r)
    assert r.value is None or "attained" in r.notes[0]


def test_duality_proves_that_an_excluded_point_is_not_attained():
    r = polylang.run("minimize x + y st [[x, 1], [1, y]] >> 0, x > 1 using sos")
    assert r.status == "unattained" and r.lower <= 2 <= r.upper


def test_intervals_prove_that_an_open_end_is_not_attained():
    r = polylang.run("minimize exp(x) + y^2 st x in (0, 1), y in (-1, 2) using branching")
    assert (r.status, r.attained, r.count) == ("unattained", False, None) and r.lower <= 1 <= r.upper
    assert 0 < float(r.witness["x"]) < 1e-6


@pytest.mark.parametrize(
    "script",
    [
        "minimize sin(x) st 0 < x < 6",
        "minimize sin(x) st 0 < x < 6 using branching",
        "minimize cos(x) st x in (0, 10) using branching",
        "minimize exp(x) st x >= 0, x < 1 using branching",
        "minimize x - log(x) st x in [1/2, 3] using branching",
        "minimize x^4 - x st x > 0 using sos",
        "minimize (x^2 + y^2 - 2)^2 + 1 st x > -5 using sos",
        "minimize x + 2y st [[x, 1], [1, y]] >> 0 using sos",
        "minimize x^2 + x*y + 3y^2 - x using homotopy",
    ],
)
def test_a_minimum_that_is_proved_keeps_its_name(script):
    r = polylang.run(script)
    assert (r.status, r.guarantee, r.attained) == ("optimal", "certified", True) and "the minimum is" in str(r)


def test_an_infimum_at_infinity_is_not_called_a_minimum():
    r = polylang.run("minimize x st [[x, 1], [1, y]] >> 0, y <= 10^7 + z, z >= 0 using sos")
    assert not r.attained and "minimum" not in str(r)


@pytest.mark.parametrize("script", ["minima sin(x)/x", "prove x^4 - x + 1 != 0 using sos", "solve x^2 == 1 using sos"])
def test_an_unknown_with_no_bound_has_no_guarantee(script):
    assert polylang.run(f"r = {script}\n[r.status == unknown, r.guarantee == none]") == [True, True]


def test_a_stopped_query_has_no_guarantee(monkeypatch):
    monkeypatch.setattr("polylang.questions.kinds.answer", lambda *_: forever())
    assert polylang.run("minimize x", timeout=0.1).guarantee == "none"


@pytest.mark.parametrize(
    ("low", "high", "decimal"),
    [
        ("2.3e-16", "4e-9", "0"),
        ("1.4e-9", "1.6e-9", "0"),
        ("-3", "2", "0e+1"),
        ("1.4", "1.6", "0e+1"),
        ("0.1499", "0.1501", "0.150"),
        ("-2.51", "-2.49", "-2.5"),
    ],
)
def test_only_proved_digits_are_shown(low, high, decimal):
    x = Enclosure(*(fmpq(*Fraction(end).as_integer_ratio()) for end in (low, high)))
    assert (x.decimal(), x.has_digits()) == (decimal, Fraction(decimal) != 0)


def test_one_digit_is_asked_for_at_a_tie():
    assert Enclosure(fmpq(2499, 1000), fmpq(2501, 1000)).decimal(1) == "2.5"


def test_a_value_with_no_digit_shows_its_bounds(cli):
    script = "minimize (x^2 + y^2 - 3)^2 + 1e-17 using sos"  # 3 is no sum of two rational squares
    r = polylang.run(script)
    assert str(r).startswith("optimal: the minimum is in [") and "is in }[" in result_latex(r)
    low, high = map(Fraction, json.loads(cli("--json", "-c", script).stdout)["value"]["interval"])
    assert low <= Fraction(1, 10**17) <= high


def test_a_witness_has_the_true_objectives_value():
    r = polylang.run("minimize lambda_max([[x, 0], [0, y]]) st x <= y")
    assert float(r.witness_value) == pytest.approx(float(r.witness["y"])) and float(r.witness_value) <= -(10**6)


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize x st x >= -3, sqrt(lambda_max([[x, 0], [0, x - 1]]))^2 <= 4", 0),
        ("minimize sqrt(lambda_max([[x, 0], [0, x - 1]]))^2", 0),
        ("minimize lambda_max([[x, 0], [0, 1]]) + 0/lambda_max([[x, 0], [0, 1]])", 1),
    ],
)
def test_an_eigenvalue_under_a_cancelled_root_or_quotient(script, value):
    r = polylang.run(script)
    assert (r.status, r.value) == ("optimal", value)


def test_a_certified_value_gains_no_digit_and_no_minimal_polynomial(cli):
    script = "r = minimize x + 2y st [[x, 1], [1, y]] >> 0 using sos\n"  # 2*sqrt(2), by the AM-GM inequality
    done = cli("-c", script + "N(r.value, 25)\nminpoly(r.value)")
    shown = done.stdout.split()[-1]
    assert len(shown) > 6 and (2 * ROOT).decimal(len(shown) - 1) == shown
    assert done.returncode == 2 and "only some digits" in done.stderr


def test_an_optimum_stands_while_its_points_are_counted():
    optimum = Outcome(Status.OPTIMAL, ("toy",), RealAlgebraic(0), ({"x": ROOT},))
    early, counted = replace(optimum, counter=lambda _: optimum).claims(), replace(optimum, count=2).claims()
    ledger = Ledger(presolved(query_of("minimize (x^2 - 2)^2")))
    ledger.enter("first", early)
    assert ledger.best is early and not ledger.is_settled
    ledger.enter("second", counted)
    ledger.enter("third", early)
    assert ledger.best is counted and ledger.is_settled
