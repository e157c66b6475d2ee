"""Fits. The data and the certified values of the first ones are from NIST's Statistical Reference Datasets."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import least_squares
from waiting import LONG_TIMEOUT

import polylang

MISRA = """x = [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0]
y = [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78]
"""
BOX_BOD = "x = [1, 2, 3, 5, 7, 10]; y = [109, 149, 149, 191, 213, 224]\n"
RAT = """x = [9, 14, 21, 28, 42, 57, 63, 70, 79]
y = [8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08]
"""


def fitted(data, model, rest="", loss="sum(({} - y[i])^2 for i in 1..len(y))"):
    return polylang.run(f"{data}minimize {loss.format(model)} {rest}", timeout=LONG_TIMEOUT)


@pytest.mark.parametrize(
    ("data", "model", "value", "b"),
    [
        (MISRA, "a*(1 - exp(-b*x[i]))", 1.2455138894e-1, 5.5015643181e-4),
        (BOX_BOD, "a*(1 - exp(-b*x[i]))", 1.1680088766e3, 5.4723748542e-1),
        pytest.param(RAT, "a/(1 + exp(b - c*x[i]))", 8.0565229338, 2.6180768402, marks=pytest.mark.slow),
    ],
    ids=["Misra1a", "BoxBOD", "Rat42"],
)
def test_reference_fits_need_no_bounds(data, model, value, b):
    result = fitted(data, model)
    assert (result.status, result.method, result.count) == ("optimal", "regression", 1)
    assert (float(result.value), float(result.points[0]["b"])) == pytest.approx((value, b), rel=1e-10)
    assert result.upper - result.lower < 1e-28 * value


DECAY = "x = [0, 1, 2, 3, 4, 6]; y = [4.1, 2.4, 1.6, 1.35, 1.1, 1.05]\n"
OFFSET = "a*exp(-b*x[i]) + c"


def local_fit(curve, start, **options):
    """The least sum of squares that SciPy finds for the decay."""
    x, y = np.array([0, 1, 2, 3, 4, 6]), np.array([4.1, 2.4, 1.6, 1.35, 1.1, 1.05])
    return 2 * least_squares(lambda p: curve(x, *p) - y, start, ftol=1e-15, xtol=1e-15, **options).cost


def with_an_offset(x, a, b, c):
    return a * np.exp(-b * x) + c


def test_a_linear_parameter_stays_within_its_bounds():
    result = fitted(DECAY, OFFSET, "subject to c >= 1.2")
    expected = local_fit(with_an_offset, [3, 1, 1.3], bounds=([-np.inf, -np.inf, 1.2], np.inf))
    assert (result.status, result.count) == ("optimal", 1) and float(result.value) == pytest.approx(expected)
    assert result.points[0]["c"].interval == (Fraction(6, 5), Fraction(6, 5))


@pytest.mark.slow
def test_a_growth_factor_is_an_exponential():
    result = fitted(DECAY, "a*b^x[i] + c", "subject to b > 0 using regression")
    assert result.status == "optimal" and float(result.value) == pytest.approx(local_fit(with_an_offset, [3, 1, 1]))


def test_a_norm_is_the_root_of_the_sum_of_squares():
    result = fitted(DECAY, OFFSET, loss="norm([{} - y[i] for i in 1..6])")
    assert float(result.value) ** 2 == pytest.approx(local_fit(with_an_offset, [3, 1, 1]))


def test_a_power_of_zero_keeps_its_domain():
    """A negative exponent would fit better, but 0 has no such power."""
    result = fitted(DECAY, "a*x[i]^b + c", "using regression")
    assert result.points[0]["b"].low > 0
    assert float(result.upper) == pytest.approx(local_fit(lambda x, a, b, c: a * x**b + c, [-2, 0.3, 4]))


def test_a_parameter_that_multiplies_a_linear_one_is_not_searched():
    result = fitted(DECAY, "a*(1 + d*x[i]^2)*exp(-b*x[i])")
    expected = local_fit(lambda x, a, d, b: a * (1 + d * x**2) * np.exp(-b * x), [4, 0.1, 0.7])
    assert (result.status, result.count) == ("optimal", 1) and float(result.value) == pytest.approx(expected)


@pytest.mark.slow
def test_an_infimum_at_infinity_is_not_called_a_minimum():
    """As b grows, the first row is met and the others near their mean, which leaves 4/4."""
    result = fitted("x = [1, 2, 3, 4, 5]; y = [9, 1, 2, 1, 2]\n", OFFSET)
    assert result.status == "bounded" and result.lower <= 1 <= result.upper < result.lower + 1e-6


def test_symmetric_fits_are_listed_but_not_counted():
    result = fitted(BOX_BOD, "a*tanh(b*x[i])")
    first, second = (float(point["b"]) for point in result.points)
    assert (result.status, result.count) == ("optimal", None) and first == pytest.approx(-second)


def test_absolute_values_ignore_an_outlier():
    """All rows but the third lie on 6x/(2 + x)."""
    data = "x = [1, 2, 3, 4, 6, 8, 10]; y = [2, 3, 5.6, 4, 4.5, 4.8, 5]\n"
    result = fitted(data, "a*x[i]/(b + x[i])", "using regression", "sum(abs({} - y[i]) for i in 1..7)")
    assert result.status == "optimal" and result.lower <= 2 <= result.upper


def test_the_largest_error_is_half_the_spread_of_replicates():
    """The middles of the pairs lie on 6x/(2 + x)."""
    data = "x = [1, 1, 2, 2, 4, 4]; y = [1.9, 2.1, 2.9, 3.1, 3.9, 4.1]\n"
    result = fitted(data, "a*x[i]/(b + x[i])", "using regression", "max(abs({} - y[i]) for i in 1..6)")
    assert result.status == "optimal" and result.lower <= Fraction(1, 10) <= result.upper


@pytest.mark.slow
def test_a_normal_likelihood_has_the_mean_and_the_deviation():
    loss = "sum(log(s) + (y[i] - {})^2/(2*s^2) for i in 1..6)"
    [point] = fitted(BOX_BOD, "m", "subject to s > 0 using regression", loss).points
    y = [109, 149, 149, 191, 213, 224]
    assert (float(point["m"]), float(point["s"])) == pytest.approx((np.mean(y), np.std(y)), rel=1e-13)


@pytest.mark.slow
def test_a_network_of_distances():
    """Four points, with their exact squared distances from each other and from three corners."""
    result = polylang.run("""
P = [[0.21, 0.33], [0.72, 0.18], [0.57, 0.81], [0.43, 0.52]]; A = [[0, 0], [1, 0], [0, 1]]
var x[1..4, 1..2] in [0, 1]
d(u, v) = dot(u - v, u - v)
links = sum((d(x[i, :], x[j, :]) - d(P[i, :], P[j, :]))^2 for i in 1..4 for j in 1..4 if i < j)
minimize links + sum((d(x[i, :], A[k, :]) - d(P[i, :], A[k, :]))^2 for i in 1..4 for k in 1..3) using regression
""")
    assert (result.status, result.count) == ("optimal", 1) and result.upper < 1e-50
    assert float(result.points[0]["x[3, 2]"]) == pytest.approx(0.81)


@pytest.mark.parametrize(
    ("rest", "reason"), [("subject to b in 1..3", "no integers"), ("subject to a^2 + c^2 == 9", "no constraints but")]
)
def test_refusals_give_their_reasons(rest, reason):
    assert reason in fitted(DECAY, OFFSET, f"{rest} using regression").reason


def test_an_angle_that_differs_from_row_to_row_is_no_phase():
    """The data are 2*sin(40/(x + 0.3)), to two decimals."""
    data = "x = [2, 3, 4, 5, 6, 7, 8, 9]; y = [-1.99, -0.86, 0.24, 1.91, 0.13, -1.44, -1.99, -1.83]\n"
    result = fitted(data, "a*sin(40/(x[i] + c))", "subject to -1 <= c <= 300 using regression")
    assert result.status == "optimal" and result.upper < 8 * 0.005**2
    assert float(result.points[0]["c"]) == pytest.approx(0.3, abs=1e-3)


def test_a_phase_has_no_period_in_a_domain_that_has_cancelled():
    """The domain is shorter than a period, and holds c = 0.5, from which the data are."""
    data = "x = [0, 1, 2, 3, 4]; y = [1.44, 2.99, 1.80, -1.05, -2.93]\n"
    result = fitted(data, "3*sin(x[i] + c)", "+ 0*sqrt(9 - c^2) using regression")
    assert result.count != "infinite" and float(result.points[0]["c"]) == pytest.approx(0.5, abs=1e-2)


def test_two_divisors_that_turn_out_equal_both_count():
    """The data are 100/(1 + exp(x - 3))^2, to two decimals."""
    data = "x = [1, 2, 4, 5, 6]; y = [77.58, 53.44, 7.23, 1.42, 0.22]\n"
    model = "a/(1 + exp(b*x[i])*exp(-3*b))/(1 + exp(b*x[i] - 3*b))"
    result = fitted(data, model, "using regression")
    assert (result.status, result.count) == ("optimal", 1) and result.upper < 5 * 0.005**2
    assert float(result.points[0]["b"]) == pytest.approx(1, abs=1e-3)


def test_a_slope_is_not_followed_over_the_edge_of_the_domain():
    """Each term rises with b, which is at least 4. There the sum is 3^(5/2) + 2^(5/2) + 1."""
    result = polylang.run(
        "minimize sum((b - i)^2*sqrt(b - i) for i in 1..4) subject to 0 <= b <= 9 using regression",
        timeout=LONG_TIMEOUT,
    )
    assert result.lower <= 3**2.5 + 2**2.5 + 1 <= result.upper


def test_a_narrow_peak_far_from_zero():
    """The data are 10/(1 + ((x - 90000)/2)^2), to two decimals."""
    data = "x = [89995, 89997, 89999, 90000, 90002, 90004, 90007]; y = [1.38, 3.08, 8, 10, 5, 2, 0.75]\n"
    result = fitted(data, "a/(1 + ((x[i] - m)/w)^2)", "subject to 1 <= w <= 5, 89995 <= m <= 90005 using regression")
    assert (result.status, result.count) == ("optimal", 1)
    assert [float(result.points[0][name]) for name in "amw"] == pytest.approx([10, 90000, 2], abs=0.01)
