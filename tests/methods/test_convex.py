"""Convex and geometric programs. The expected values are closed forms, or come from the papers that are named."""

import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from flint import arb, ctx, fmpq
from mpmath import e, exp, log, mpf, pi, sqrt
from programs import query_of
from scipy.optimize import minimize, nnls
from scipy.sparse import csr_array

import polylang
from polylang.errors import Refusal
from polylang.methods.convex.cones import Ending, Suggestion
from polylang.methods.convex.faces import Guess
from polylang.methods.convex.findings import findings
from polylang.methods.convex.optimum import likely_face, proved_optimum
from polylang.methods.convex.recognition.program import convex_program
from polylang.methods.convex.tape import Tape
from polylang.model.problem import Problem
from polylang.numeric.definiteness import is_surely_definite
from polylang.numeric.krawczyk import RightInverse, proved_zero
from polylang.questions.verdict import verdict


def answer(text):
    """By this method alone, in this process."""
    problem = Problem.of(query_of(text))
    return verdict(problem, list(findings("convex", problem, convex_program(problem), 132))[-1])


def holds(x, expected, width=1e-35):
    low, high = (mpf(end.numerator) / end.denominator for end in x.interval)
    return low - mpf(10) ** -70 <= expected <= high + mpf(10) ** -70 and high - low <= width


@pytest.fixture(autouse=True)
def many_digits():
    with mpmath.workdps(80):
        yield


REGULAR = {
    "minimize (x - 1)^2 - max(abs(x - 1) - 2, 0)^2 + exp(x + 9)": lambda: 4 * (10 - log(4)),
    "minimize min(abs(2x), 3)*(2*abs(2x) - min(abs(2x), 3)) + (x - 5)^2": lambda: mpf(20),
    "minimize min(abs(x), 1)^2 + 2*max(abs(x) - 1, 0) + (x - 5)^2": lambda: mpf(8),
    "minimize x + y subject to x^2 + y^2 <= 1": lambda: -sqrt(2),
    "minimize (x^2 + z^2 + 1)/y + y subject to y >= 0, x + z == 2": lambda: 2 * sqrt(3),
    "minimize z subject to y*exp(x/y) <= z, y > 0, x == 1": lambda: +e,
    "maximize z subject to x^0.25*y^0.75 >= abs(z), x + y <= 4": lambda: 3 ** mpf(0.75),
    "minimize z - x/2 subject to x^2 + y^2 <= z^2, z >= 0, y == 1": lambda: sqrt(3) / 2,
    "minimize y + z subject to (x - 1)^2 + 2 <= y*z, y >= 0, z >= 0": lambda: 2 * sqrt(2),
    "minimize x*log(x) + (1 - x)*log(1 - x)": lambda: -log(2),
    "minimize x*log(x/(x + y)) + y*log(y/(x + y)) + x subject to x + y == 2, [x, y] >= 0": lambda: -2 * log(1 + 1 / e),
    "maximize log(1/(1 + exp(-x))) + log(1 - 1/(1 + exp(-x - 1)))": lambda: -2 * log(1 + exp(0.5)),
    "minimize norm([x, y]) + norm([x - 1, y])/3 + norm([x, y - 1])/3": lambda: mpf(2) / 3,
    "minimize norm([x, y], 3) subject to x + y >= 2": lambda: mpmath.cbrt(2),
    "minimize sqrt(x^2 - 2x + 2 + x*y + y^2)": lambda: sqrt(mpf(2) / 3),
    "maximize atan(y) - y/2 + sin(x) subject to x in [0, 3], y >= 0": lambda: pi / 4 + 0.5,
    "minimize x^4 - 4x^3 + 7x^2 - 6x + exp(y) - y": lambda: mpf(-1),
    "minimize 2pi*r^2 + 2pi*r*h subject to pi*r^2*h >= 2, r >= 0, h >= 0": lambda: 6 * mpmath.cbrt(pi),
    "maximize x*y*z subject to x*y + y*z + x*z <= 6, [x, y, z] >= 0": lambda: sqrt(8),
    "minimize exp(x) + exp(y) subject to x >= 1, y >= 1, x + y >= 2": lambda: 2 * e,
    "minimize -entropy(x) - entropy(y) + 50x subject to x + y == 1": lambda: -log(1 + exp(-50)),
    "minimize t + y subject to (x - 1)^2 + 9 <= t*(y + 1), t >= 0, y >= -1": lambda: mpf(5),
    "minimize log(1 + exp(x))^2 - x*log(2)": lambda: log(2) ** 2,
    "maximize (x + 2y)/norm([x, y]) subject to x + y == 1": lambda: sqrt(5),
    "minimize log(1 + x)/(-1 - x) subject to x >= 0": lambda: -1 / e,
    "minimize (x - 2y + 1)/(x + y + 1) subject to x + y <= 3, x >= 0, y >= 0": lambda: mpf(-5) / 4,
}


@pytest.mark.parametrize("text", REGULAR)
def test_a_regular_optimum_has_all_digits_and_is_the_only_one(text):
    result = answer(text)
    assert (result.status, result.count) == ("optimal", 1) and holds(result.value, REGULAR[text]())


@pytest.mark.parametrize(
    ("text", "value", "count"),
    [
        ("minimize x^2 + 2x*y + y^2 - x subject to x <= 3", -3, 1),
        ("minimize (x + y - 1)^2", 0, "infinite"),
        ("minimize (x - 3)^2 + (y - 1/4)^2 + norm([x, y], 1)", Fraction(45, 16), 1),
        ("minimize (x + 1)^2 + 0*sqrt(x)", 1, 1),
        ("minimize x^2 + y^2 subject to x >= 0, y >= 1", 1, None),
    ],
)
def test_a_quadratic_program_is_exact(text, value, count):
    result = answer(text)
    assert (result.guarantee, result.value) == ("exact", value) and result.count in (count, count or 1)


@pytest.mark.parametrize(
    ("text", "status", "value"),
    [
        ("minimize log(exp(x) + exp(y)) - x/2 - y/2", "optimal", np.log(2)),
        ("minimize exp(x) - x subject to x >= 0", "optimal", 1),
        ("minimize log(1 + exp(-x)) + log(1 + exp(-2x - y))", "unattained", 0),
        ("minimize log(1 + exp(-x)) + log(1 + exp(y)) + log(1 + exp(-y))", "unattained", np.log(4)),
        ("minimize (x + 1)^2 + 0*log(x)", "unattained", 1),
        ("minimize x^2 + y^2 subject to x > 1", "unattained", 1),
        ("minimize x + y subject to x*y > 1, x > 0, y > 0", "unattained", 2),
        ("minimize (x + y - 1)^2 + exp(z) - z subject to x > 0, y > 0", "optimal", 1),
        ("minimize exp(x) subject to x^2 + y^2 <= 1, x + y >= 1.4143", "infeasible", None),
        ("minimize exp(x) + x - y subject to norm([x, z]) <= y", "unbounded", None),
        ("find x, y subject to exp(x) + exp(y) <= 2, x + y >= 1/1000", "infeasible", None),
        ("find x, y subject to exp(x) + exp(y) <= 2, x + y >= -1/1000", "feasible", None),
    ],
)
def test_other_verdicts(text, status, value):
    result = answer(text)
    assert result.status == status and result.count is None
    assert value is None or result.lower - 1e-15 <= value <= result.upper + 1e-15


@pytest.mark.parametrize(
    "text",
    [
        "minimize x^2 + (2 + 1/10^30)*x*y + y^2",
        "minimize x^3 subject to x >= -1/10^30",
        "minimize x^2/y",
        "minimize min(abs(x), 1)^2 + 1.99*max(abs(x) - 1, 0)",
        "minimize x^2 - 1.01*max(abs(x) - 1, 0)^2",
        "minimize x^2 + x/x",
        "minimize (x^2 - 1)^2",
        "maximize sqrt(x*y) subject to x in [0, 1], y <= 1",
        "maximize x^0.5*y^0.51 - x - y",
        "minimize -sin(x) subject to x in [0, 3.1416]",
        "minimize x subject to x^2 + y^2 == 1",
        "minimize z subject to x^2 + y^2 <= z^2",
        "minimize x*y + x subject to x >= 0, y >= 0",
        "minimize x^2 + 0*sqrt(x^2 - 1)",
    ],
)
def test_what_is_not_shown_to_be_convex_is_refused(text):
    with pytest.raises(Refusal):
        convex_program(Problem.of(query_of(text)))


def test_a_geometric_program_keeps_the_points_where_its_objective_is_zero():
    with pytest.raises(Refusal):
        answer("maximize x*y subject to x*z <= x/2, z >= 1, x >= 0, y >= 0")


def test_the_best_ratio_of_sharpe_with_short_sales():
    """By Cauchy and Schwarz its square is the sum of the squares of mean over deviation. Low ratios leave no bound."""
    result = answer("var w[3]; maximize dot([-1, 3, 2], w)/norm([w[1], 2w[2], 3w[3]]) subject to sum(w) == -1/36")
    assert result.count == 1 and holds(result.value, sqrt(1 + mpf(9) / 4 + mpf(4) / 9))


@pytest.mark.parametrize("start", [(1 / 3, 2 / 3), (1.0, 0.0), (0.0, 1.0)])
def test_a_stationary_ratio_of_the_wrong_sign_is_not_proved(start):
    """The ratio has its maximum at the first start, and a local minimum that is not global at the last."""
    tape = Tape(convex_program(Problem.of(query_of("minimize (x + 2y)/norm([x, y]) st x + y == 1, x >= 0, y >= 0"))))
    nothing, tightness = np.zeros((2, tape.height))
    tightness[tape.constraints[1:3]] = [9 * (x == 0) for x in start]
    with ctx.workprec(200), np.errstate(all="ignore"):
        system = likely_face(tape, Suggestion(Ending.POINT, Guess(np.array(start), nothing), tightness))
        assert np.allclose(system.start.x, start) and proved_optimum(system, 100) is None


def test_a_minimax_fit_with_tiny_errors_has_all_digits():
    """The best polynomial of degree 3 for t^4 misses by 1/8 on [-1, 1] (Chebyshev). These nodes hold the extrema."""
    nodes = "[-1, -sqrt(1/2), -0.7, -0.01, 0, 0.3, 0.7, sqrt(1/2), 0.999, 1]"
    errors = f"abs(sum(c[k]*t^(k - 1) for k in 1..4) - 1 - t^4/10^6) for t in {nodes}"
    result = answer(f"var c[4]; minimize max({errors})")
    assert result.count == 1 and holds(result.value, mpf(1) / 8 / 10**6)


def test_a_sparse_quadratic_program_with_many_equations_is_exact():
    """Equal steps are the cheapest way from 0 to 1."""
    steps = "x[t + 1] == x[t] + u[t] for t in 1..70"
    result = answer(f"var x[71], u[70]; minimize dot(u, u) + abs(x[1]) subject to {steps}, x[1] == 0, x[71] == 1")
    assert (result.guarantee, result.value) == ("exact", Fraction(1, 70))


def test_multipliers_come_with_the_proof():
    """With z = 1, the side x solves x^2 + 2x = b, and the volume is x^2."""
    result = answer("maximize x*y*z subject to x*y + y*z + x*z <= 12, x >= 0, y >= 0, z >= 0, z <= 1")
    assert holds(result.source.entries[0], 1 - 1 / sqrt(13)) and result.source.entries[1] == 0
    assert holds(answer("minimize x + y subject to x*y >= 4, x >= 0, y >= 0").source.entries[0], mpf(1) / 2)


def test_the_multiplier_of_a_cone_that_is_a_half_space():
    """With z^2 >= b the minimum is (sqrt(b) - 1)^2, whose slope at 4 is 1/2."""
    result = answer("minimize (z - 1)^2 + y^2 subject to z^2 >= 4, z >= 0")
    assert (result.value, result.source.entries[0], result.source.note) == (1, Fraction(1, 2), None)


@pytest.mark.parametrize(("term", "is_unique"), [("abs(x)", False), ("x^1.5", False), ("abs(x + 1)", True)])
def test_a_multiplier_is_one_of_many_at_a_kink_or_at_the_end_of_the_domain(term, is_unique):
    assert (answer(f"minimize exp(x) + {term} subject to x >= 0").source.note is None) == is_unique


def test_chemical_equilibrium_to_many_digits():
    """White, Johnson and Dantzig (1958). Hock and Schittkowski's problem 112 has its value."""
    result = polylang.Session(digits=100).run("""
        c = [-6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.100, -10.708, -26.662, -22.179]
        A = [[1, 2, 2, 0, 0, 1, 0, 0, 0, 1], [0, 0, 0, 1, 2, 1, 1, 0, 0, 0], [0, 0, 1, 0, 0, 0, 1, 1, 2, 1]]
        var n[1..10] >= 1e-6
        minimize sum(n[i]*(c[i] + log(n[i]/sum(n))) for i in 1..10) subject to A*n == [2, 1, 1]""")
    assert result.method == "convex" and round(result.value, 5) == -47.76109 and result.upper - result.lower < 1e-100
    assert len(result.multipliers[0]) == 3 and result.multipliers_note is None


def test_regressions_from_files(tmp_path):
    data = np.random.default_rng(0).normal(size=(60, 12)).round(3)
    np.savetxt(tmp_path / "data.csv", data, "%.3f", ",")
    A, b, session = data[:, :10], data[:, 10], polylang.Session()
    session.run(f'D = read("{tmp_path / "data.csv"}"); var x[1..10]; z = D[:, 1..10]*x; r = z - D[:, 11]')
    squares = session.run("minimize dot(r, r) subject to x >= 0")
    assert squares.guarantee == "exact" and float(squares.value) == pytest.approx(nnls(A, b)[1] ** 2, rel=1e-12)
    logistic = session.run("minimize sum(log(1 + exp(z[i])) - z[i]*(1 + D[i, 12]/9)/2 for i in 1..60)")
    found = minimize(lambda x: (np.logaddexp(0, A @ x) - A @ x * (1 + data[:, 11] / 9) / 2).sum(), np.zeros(10))
    assert (logistic.method, logistic.count) == ("convex", 1) and float(logistic.value) == pytest.approx(found.fun)


@pytest.mark.parametrize("dent", [0, Fraction(1, 10**25)])
def test_a_singular_covariance(dent):
    """With a dent it is indefinite, but by too little to move the optimum. Its rank is then of no help."""
    draw = random.Random(0)
    returns = [[market + draw.randint(-3, 3) for _ in range(32)] for market in (-9, -4, 0, 2, 3, 8)]
    script = f"var w[1..32] >= 0; R = {returns}; minimize w'*cov(R)*w - ({dent})*w[1]^2 subject to sum(w) == 1"
    result, centred = polylang.run(script), returns - np.mean(returns, axis=0)
    weights = nnls(np.vstack([centred, np.full(32, 1e6)]), [0] * 6 + [1e6])[0]
    assert result.method == "convex" and float(result.value) == pytest.approx(np.var(centred @ weights, ddof=1))


def test_definiteness_is_proved_only_where_it_holds():
    vectors = np.random.default_rng(0).integers(-9, 9, (40, 39)).astype(float)
    singular = vectors @ vectors.T
    assert not is_surely_definite(singular) and is_surely_definite(singular + 1e-6 * np.eye(40))


class Square:
    """x^2 = c"""

    def __init__(self, c):
        self.c = c

    def residuals(self, z):
        return z * z - self.c

    def jacobian(self, z):
        return csr_array([[2 * float(z[0])]]), csr_array([[3 * float(z[0].rad()) + 1e-15 * abs(float(z[0]))]])


def test_a_zero_is_proved_only_where_there_is_one():
    def zero(c, start):
        return proved_zero(Square(c), np.array([arb(start)]), RightInverse(csr_array([[2 * start]])), 150)

    with ctx.workprec(200):
        [root] = zero(2, 1.41421356)
        assert root.overlaps(arb(2).sqrt()) and root.rad() < 1e-40
        assert zero(fmpq(-1, 10**20), 1e-9) is None
