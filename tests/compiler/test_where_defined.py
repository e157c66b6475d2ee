"""Powers, finite quantifiers, pieces and ranks keep their domains. Each value follows from a line of algebra."""

import math

import pytest

import polylang


def points(r):
    return sorted(tuple(round(float(x), 9) for _, x in sorted(point.items())) for point in r.points)


@pytest.mark.parametrize(
    ("script", "value"),
    [
        ("minimize x^pi st x >= 0", 0),
        ("minimize x^y st x in 0..2, y in {3/2, sqrt(2)}", 0),
        ("var n in 1..3; minimize (x^2 - 2)^n st x in [-2, 2]", -8),
        ("minimize (-1)^n/n st n in 1..10", -1),
        ("minimize (-2)^n + 10n st n in 0..3", 1),
        ("minimize k st k >= -3, exists k in {k + 1, 7}: sqrt(k) <= 1", -1),
        ("minimize x st exists x in {2x - 1}: sqrt(x) == 3", 5),
        ("minimize a st a >= -3, not exists k in {1, 2}: sqrt(a + k) in {0, 1}", -3),
        ("var x in [0, 1]; minimize t st forall x: x^2 <= t", 1),
        ("maximize x^n st x == 0, n in -1..2", 1),
        ("minimize x st forall k in 1..3: log(x - k) >= 0", 4),
        ("minimize x st x >= 0, not exists k in 1..3: sqrt(x - k) < 5", 0),
        ("p = piecewise(y > 0, 1/x, true, 5); maximize y st subs(p, x, 0) == 5, y <= 1", 0),
    ],
)
def test_optima(script, value):
    r = polylang.run(script)
    assert r.status == "optimal" and float(r.value) == value


@pytest.mark.parametrize(
    ("script", "solutions"),
    [
        ("solve x^pi == x", [(0,), (1,)]),
        ("solve x^x == 1", [(1,)]),
        ("solve x^y == 4, y == 2", [(2, 2)]),
        ("solve x^n == -8, x == -2, n in 1..5", [(3, -2)]),
        ("solve x^(1/n) == -2, n in 1..3", [(1, -2), (3, -8)]),
        ("solve forall n in 1..3: x^n <= 0", [(0,)]),
        ("solve exists k in 1..3: sqrt(a - k) == 0", [(1,), (2,), (3,)]),
        ("solve exists k in 1..3: log(a - k) == 0", [(2,), (3,), (4,)]),
        ("solve exists j, k in 0..1: sqrt(a - j - k) == 0", [(0,), (1,), (2,)]),
        ("solve (exists k in 0..1: sqrt(a)/k == 0) or a^2 == 1", [(0,), (1,)]),
        ("solve not exists x: rank([[1/x, 1], [1, x]]) <= 2 and x == a", [(0,)]),
    ],
)
def test_solutions(script, solutions):
    r = polylang.run(script)
    assert (r.count, points(r)) == (len(solutions), solutions)


@pytest.mark.parametrize(
    ("script", "status"),
    [
        ("prove x^pi > 0 st x >= 0", "disproved"),
        ("prove x^pi <= x st x in [0, 1]", "proved"),
        ("prove forall k in {1, 2}: sqrt(x - k) >= 0 st x >= 1", "disproved"),
        ("prove forall k in {1, 2}: log(x - k) <= x st x > 1", "disproved"),
        ("prove forall k in {1, 2}: log(x - k) <= x st x > 2", "proved"),
        ("find a st a == 0, exists x: rank([[1/x, 1], [1, x]]) <= 2 and x == a", "infeasible"),
    ],
)
def test_claims(script, status):
    assert polylang.run(script).status == status


def test_a_power_under_a_quantifier_excludes_no_point():
    assert polylang.run("prove forall y in [1, 2]: x^y >= 0 st x != 0").status in ("disproved", "unknown")


@pytest.mark.parametrize(
    "script",
    [
        "assert subs(x^y, x=0, y=2) == 0, subs(x^y, x=-2, y=3) == -8, subs(diff(x^n, x), x=-1, n=2) == -2",
        "assert subs((x^y)^z - x^(y^z), x=2, y=2, z=3) == -192",
        "assert forall x in [0, 1]: x^pi <= x",
        "assert forall j in 1..2: exists k in 1..3: sqrt(j - k) == 0",
        "assert not forall k in 1..2: tan(pi*k/2) > -5",
        "assert forall k in 0..1: not 1/k in 2..inf",
        "assert forall x > 0: forall k in 1..3: log(x + k) > 0",
        "var k >= 0; assert forall k in {-1, 1}: k >= 0",
        "var k: integer; c = exists k in {1/2}: k > 0; assert not c",
    ],
)
def test_true_assertions(script):
    polylang.run(script)
    with pytest.raises(polylang.AssertionFailed):
        polylang.run(script.replace("assert ", "assert not (") + ")")


@pytest.mark.parametrize(
    "script",
    [
        "assert forall k in {10, 10^9}: 2^k > 0",
        "find x st forall n in {1, 10^7}: x >= 1/3^n",
        "subs(piecewise(y > 0, 2^x, true, 5), x, 10^9)",
    ],
)
def test_too_large_is_not_undefined(script):
    with pytest.raises(polylang.InputError, match="limit"):
        polylang.run(script)


def test_a_power_reads_back():
    f = polylang.run("(x^y)^2 + 1/x^y + 2(x + 1)^(y + 1)/3 + (x^y)^z + x^(y^z)")
    assert polylang.run(f"subs({f}, x=2, y=2, z=3)") == 16 + 1 / 4 + 18 + 64 + 256


@pytest.mark.parametrize(
    ("script", "false"),
    [
        ("prove x^y >= 0 st x in [-8, 1], y in {1/3, pi}", "proved"),
        ("prove x^n >= 0 st n in {1/3} or n in {1/5}", "proved"),
        ("minimize x^y st x in [-8, -1], y in {1/3} or y in {1/5}", "infeasible"),
        ("prove n in 1..3 implies x^n >= 0", "proved"),
        ("c = n in 1..3 implies x^n >= 0; prove subs(c, n=m)", "proved"),
        ("prove not (n in {1, 3} and x^n < 0)", "proved"),
        ("minimize x^y st x in [-2, -1], y in [1, 3], forall y in -inf..inf: y^2 >= 0", "optimal"),
    ],
)
def test_a_negative_base_counts_just_where_its_exponent_is_listed(script, false):
    assert polylang.run(script, timeout=5).status != false


def test_the_denial_of_a_matrix_inequality_under_a_finite_quantifier():
    assert polylang.run("prove (forall k in {1, 2}: [[1/(a + k), 0], [0, 1]] >> 0) implies a > -1").status == "proved"


def test_local_minima_of_a_power_that_starts_at_zero():
    assert float(polylang.run("minima x^pi - x st x in [0, 2]").x) == pytest.approx(math.pi ** (1 / (1 - math.pi)))


@pytest.mark.parametrize(
    ("function", "point", "slope"),
    [
        ("x^2 if a == 0 else x", "a=0, x=3", 6),
        ("integrate(x^n, x)", "n=-1, x=1/4", 4),
        ("x if log(x) > 0 else x^2", "x=-1", -2),
        ("x^2 if floor(x) == 0 else x", "x=1/2", 1),
        ("x^2 if norm([x, y]) < 1 else x", "x=0, y=0", 0),
        ("0 if x in -inf..inf else 3x", "x=1/2", 3),
        ("x + floor(floor(x)/2)", "x=1/2", 1),
        ("1 if mod(x, 2) < 1 else 0", "x=0", None),
        ("floor(floor(x)/2 + 1/4)", "x=2", None),
        ("x if sign(x) > -1 else 5", "x=0", None),
        ("x if sqrt(x) < 1 else 5", "x=0", None),
    ],
)
def test_the_derivative_of_cases_is_defined_just_between_their_ends(function, point, slope):
    script = f"subs(diff({function}, x), {point})"
    if slope is None:
        with pytest.raises(polylang.InputError, match="undefined"):
            polylang.run(script)
    else:
        assert polylang.run(script) == slope


def test_cases_that_differ_only_in_their_domains_stay_apart():
    gap = "piecewise(not sqrt(x) > 1, 1, true, 2) - piecewise(sqrt(x) <= 1, 1, true, 2)"
    assert polylang.run(f"subs({polylang.run(gap)}, x=-1)") == -1
    with pytest.raises(polylang.InputError, match="division by zero"):
        polylang.run("subs(piecewise(y > 0, x/x, true, 2) + piecewise(y > 0, 1, true, 2), x=0, y=1)")


def test_the_value_at_a_witness_is_that_of_the_first_case_that_holds():
    r = polylang.run("minimize (1 if x > 0 else 2) + x^2")
    assert r.status == "unattained" and float(r.witness_value) == pytest.approx(1 + float(r.witness["x"]) ** 2)


def test_an_arcsine_whose_argument_is_one_throughout():
    assert polylang.run('limit(asin(x/abs(x)), x, 0, "+") == pi/2 and integrate(acos(-abs(x)/x), x, 0, 1) == pi')


def test_a_condition_that_becomes_constant_keeps_its_domain():
    for word, value in (("", 2), ("not ", 1)):
        assert polylang.run(f"subs(subs(piecewise({word}y*log(x) < 1, 1, true, 2), y=0), x=-1)") == value
    with pytest.raises(polylang.InputError, match="not known"):  # it is 0 for a < 0, and else 1/2
        polylang.run("integrate(piecewise(x < 1 + sqrt(a), x, true, 0), x, 0, 1)")


def test_a_power_that_cancels_keeps_its_domain():
    r = polylang.run("param a; solve x + a^pi - a^pi == 1")
    assert {str(case.when): case.count for case in r.cases} == {"a >= 0": 1, "a < 0": 0}


@pytest.mark.parametrize("method", ["sos", "exchange"])
def test_cases_that_cancel_under_a_quantifier_keep_their_domain(method):
    r = polylang.run(f"minimize a + b st forall x in [0, 2]: a + b*x >= x^2 + 0*piecewise(x < 1, x) using {method}")
    assert r.status in ("infeasible", "unknown")


def test_a_constraint_that_is_true_where_it_is_defined_still_bounds_a_conic_program():
    script = "maximize a st (forall x in [0, 2]: a >= x^2), 0*sqrt(10^9 - a) >= 0"
    assert polylang.run(f"{script} using conic").status != "unbounded"


@pytest.mark.parametrize(
    "script",
    [
        "find y st y > 1/2, forall z in [0, 1]: exists x: x + 0*sqrt(x - 6) >= 0 and x <= 2pi and y*z == sin(x)",
        "find x, y st x in 0..3, x*y/y in -inf..inf, y == 0",
    ],
)
def test_a_needless_constraint_that_is_undefined_somewhere_stays(script):
    assert polylang.run(script).status in ("infeasible", "unknown")


def test_a_constraint_that_jumps_at_the_optimum_leaves_no_multipliers():
    """With the bound at 1 the floor holds the point too, so a lower bound would not change the value."""
    assert polylang.run("r = minimize x st floor(x) >= 1/2, x >= 3/2; r.multipliers") == [0, 1]
    with pytest.raises(polylang.InputError, match="may jump"):
        polylang.run("r = minimize x st floor(x) >= 1/2, x >= 1; r.multipliers")


@pytest.mark.parametrize(
    ("function", "slope"),
    [
        ("x^(4/3)", "4cbrt(x)/3"),
        ("x^(3/2)", "3sqrt(x)/2"),
        ("abs(x)^3", "3x*abs(x)"),
        ("(x^2 + x)^(5/3)", "5(2x + 1)*cbrt(x^2 + x)^2/3"),
        ("exp(x*abs(x))", "2abs(x)*exp(x*abs(x))"),
    ],
)
def test_a_power_above_one_has_a_derivative_where_its_base_is_zero(function, slope):
    """By the power rule. At 0 the difference quotient of each tends to 0."""
    assert polylang.run(f"d = diff({function}, x); [d - {slope}, subs(d, x=0)]") == [0, 0]


@pytest.mark.parametrize("function", ["x^(4/3) + x^(1/3)", "(x + 1)*abs(x)"])
def test_a_cusp_or_a_kink_beside_such_a_power_has_no_derivative(function):
    with pytest.raises(polylang.InputError):
        polylang.run(f"subs(diff({function}, x), x=0)")


def test_a_side_with_a_negative_base_counts_in_a_limit_if_the_exponent_is_constant_there():
    """To the left of 0 it is 1/x, and to the right x."""
    with pytest.raises(polylang.InputError, match="not known"):
        polylang.run("limit(x^(abs(x)/x), x, 0)")
