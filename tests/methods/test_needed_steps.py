"""Problems that are lost without one step of calculus, or one move of the prover. Each is named for that step.

The optima are derived on paper, a decimal is from mpmath's findroot, and the inequalities are classical.
"""

import math

import pytest

import polylang

OPTIMA = {
    "arcs": ("maximize sin(x) + sin(y) + sin(x + y) st [x, y] in [0, pi/4]", 1 + math.sqrt(2), 1),
    "closure": ("maximize exp(x) + y^2 st x > 0, y > 0, x + y < 1", math.e, None),
    "linear change": ("minimize x^2 + sin(x + y)", -1, "infinite"),
    "exponentials": ("minimize (exp(a) - 2)^2 + (exp(a + b) - 3)^2", 0, 1),
    "factors": ("maximize x*y*exp(-x - y) st x >= 0, y >= 0", math.exp(-2), 1),
    "scaling": ("minimize x^2 + y^2 + z^2 st x*y*z == pi", 3 * math.pi ** (2 / 3), 4),
    "duality on a curve": ("minimize x^2 + y^2 st exp(x) + x + exp(y) + y == 1", 0.141776642696138, 1),
    "duality before logarithms": (
        "maximize 0.3log(x) + 0.5log(y) + 0.2log(z) st 2x + 3y + z <= 60",
        0.3 * math.log(9) + 0.5 * math.log(10) + 0.2 * math.log(12),
        1,
    ),
}
INEQUALITIES = {
    "margin": "a^2 + b^2 + 1 > a*b + a",
    "three radicals": "sqrt(a^2 + b^2) + sqrt(c^2 + d^2) >= sqrt((a + c)^2 + (b + d)^2)",
    "two equal variables": "a + b + c <= 3 st [a, b, c] > 0, a^2 + b^2 + c^2 + a*b*c == 4",
    "tangent along the condition": (
        "cyclic_sum(a/(4 + a^2), [a, b, c, d, f]) <= 1 "
        "st [a, b, c, d, f] >= 0, cyclic_sum(1/(4 + a), [a, b, c, d, f]) == 1"
    ),
}


@pytest.mark.parametrize(("script", "value", "count"), OPTIMA.values(), ids=OPTIMA)
def test_a_step_of_calculus(script, value, count):
    r = polylang.run(f"{script} using calculus")
    assert (r.status, r.count) == ("optimal" if count else "unattained", count)
    assert float(r.value) == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize("claim", INEQUALITIES.values(), ids=INEQUALITIES)
def test_a_move_of_the_prover(claim):
    r = polylang.run(f"prove {claim} using inequalities")
    assert r.status == "proved" and r.proof
