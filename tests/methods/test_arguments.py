"""Claims about elementary functions: classical inequalities, their lines and certificates, and false neighbours."""

import pytest

import polylang
from polylang.certificates.checking import checked
from polylang.errors import Source


def slow(*row):
    return pytest.param(*row, marks=pytest.mark.slow)


def run(script, **options):
    return polylang.Session(**options).run(script)


def trusts_nothing(result):
    return not any(verdict.gaps for verdict in checked(Source("", result.certificate)))


PAIR, UNIT = "subject to a > 0, b > 0", "subject to p in (0, 1), q in (0, 1)"
CLASSICS = [
    ("Young", f"a*b <= a^p/p + b^q/q {PAIR}, p > 1, 1/p + 1/q == 1"),
    ("Bernoulli", "(1 + x)^r >= 1 + r*x subject to x > -1, r >= 1"),
    ("Pinsker", f"p*log(p/q) + (1 - p)*log((1 - p)/(1 - q)) >= 2(p - q)^2 {UNIT}"),
    ("Jordan", "sin(x) >= 2x/pi subject to x in [0, pi/2]"),
    slow("Hoeffding", "(1 - p)*exp(-p*t) + p*exp((1 - p)*t) <= exp(t^2/8) subject to 0 <= p <= 1"),
    slow("two powers", f"p^q + q^p > 1 {UNIT}"),
    slow("weighted means", f"a^t*b^(1 - t) <= t*a + (1 - t)*b {PAIR}, 0 <= t <= 1"),
    slow("log-sum", "a*log(a/b) + c*log(c/d) >= (a + c)*log((a + c)/(b + d)) subject to [a, b, c, d] > 0"),
    slow("Fenchel", "x*y <= exp(x) + y*log(y) - y subject to y > 0"),
    slow("the logarithmic mean", f"(a - b)/(log(a) - log(b)) <= (a + b)/2 {PAIR}, a != b"),
    slow("a Lipschitz sine", "abs(sin(x) - sin(y)) <= abs(x - y)"),
    slow("a Lipschitz exponential", "abs(exp(-x) - exp(-y)) <= abs(x - y) subject to x >= 0, y >= 0"),
    slow("convexity", "exp(t*x + (1 - t)*y) <= t*exp(x) + (1 - t)*exp(y) subject to 0 <= t <= 1"),
    slow("subadditivity", f"(a + b)^p <= a^p + b^p {PAIR}, 0 < p <= 1"),
    slow("two power means", f"((a^p + b^p)/2)^(1/p) <= ((a^q + b^q)/2)^(1/q) {PAIR}, 0 < p, p <= q"),
    slow("Chebyshev", "a^a*b^b*c^c >= (a*b*c)^((a + b + c)/3) subject to [a, b, c] > 0"),
    slow("a power mean", f"((a + b)/2)^p <= (a^p + b^p)/2 {PAIR}, p >= 1"),
]


@pytest.mark.parametrize(("name", "claim"), CLASSICS)
def test_a_classical_inequality_has_lines_and_a_checked_proof(name, claim):
    result = run(f"prove {claim} using calculus", certificates=True)
    assert result.status == "proved" and len(result.lines) > 2 and trusts_nothing(result), name


def test_the_lines_are_those_of_a_textbook():
    assert list(map(str, run("prove exp(x) >= 1 + x").lines)) == [
        "The claim is that exp(x) - x - 1 >= 0.",
        "Apply Taylor's theorem to it, in x from 0.",
        "At x = 0 it is 0, and its derivative is 0.",
        "Elsewhere, its second derivative exp(x) >= 0.",
    ]


@pytest.mark.parametrize(
    "claim",
    [
        "exp(x) > 1 + x",  # at 0
        "x*y < exp(x) + y*log(y) - y subject to y > 0",  # at (0, 1)
        slow("(1 + x)^r >= 1 + r*x subject to x > -1, r >= 999/1000"),
        slow("abs(sin(x) - sin(y)) < abs(x - y)"),
        slow("x*y <= exp(x) + y*log(y) - y - 1/10^40 subject to y > 0"),
        slow("tan(x) >= x subject to x in [0, 2]"),
    ],
)
def test_a_claim_that_fails_only_narrowly_is_not_proved(claim):
    assert run(f"prove {claim} using calculus").status != "proved"


@pytest.mark.parametrize(
    ("claim", "words"),
    [
        ("exp(x) + sin(3x) > x - 1/2 subject to x in [-1, 2] using branching", "boxes"),
        slow("x^2 + 3 > x*sin(x^2) subject to x in -inf..inf using calculus", "Suppose"),
    ],
)
def test_any_method_leaves_lines(claim, words):
    result = run(f"prove {claim}")
    assert result.status == "proved" and words in " ".join(map(str, result.lines))


@pytest.mark.parametrize(
    "query",
    [
        "minimize x*log(x)",
        slow("minimize x^x subject to x > 0"),
        slow("minimize 2pi*r^2 + 2pi*r*h subject to pi*r^2*h == 355, r > 0, h > 0"),
        slow("maximize sin(a) + sin(b) + sin(c) subject to a + b + c == pi, [a, b, c] > 0"),
        slow("maximize e^(x*y) subject to x^3 + y^3 == 16"),
        slow("minimize exp(x) + x^2"),
        slow("solve x == cos(x)"),
    ],
)
def test_the_certificate_of_an_answer_trusts_nothing(query):
    assert trusts_nothing(run(query, certificates=True))


def lines_of(claim):
    return [str(line).strip() for line in run(f"prove {claim} using calculus").lines]


def test_it_never_stands_for_the_negative_of_what_was_named():
    assert lines_of("1/x + log(x) >= 1 subject to x in (0, 1]")[-2:] == [
        "Below that, its derivative 1/x - 1/x^2 <= 0:",
        "1/x^2 - 1/x equals (1 - x)/x^2.",
    ]


def test_a_quantified_claim_opens_with_its_domain_and_is_stated_once():
    assert lines_of("forall x in (0, 2): log(x) <= x - 1")[:3] == [
        "Suppose that x > 0 and x < 2.",
        "The claim is that x - log(x) - 1 >= 0.",
        "Apply Taylor's theorem to it, in x from 1.",
    ]


def test_symmetry_spares_a_case():
    lines = lines_of("cos(x) + cos(y) <= 2cos((x + y)/2) subject to x in [0, pi/2], y in [0, pi/2]")
    assert "By symmetry, suppose that x >= y." in lines and not any(line.startswith("If") for line in lines)


@pytest.mark.slow
def test_a_symmetric_form_on_a_lopsided_domain_keeps_both_cases():
    """At x = 1, y = 3 the claim fails, and with x >= y it holds."""
    claim = "(x - y)^2*(2 - x - y)*exp(x + y) >= 0 subject to x in [0, 1], y in [0, 3]"
    assert run(f"prove {claim} using calculus").status == "disproved"


@pytest.mark.slow
def test_a_power_whose_base_may_vanish_has_a_proof_by_derivatives():
    lines = lines_of("forall n >= 1, x in [0, 1]: (1 - x/n)^n <= exp(-x)")
    assert any("mean value theorem" in line for line in lines)


def test_a_method_that_takes_no_exponential_beside_a_power_refuses():
    reason = run("prove x^y <= exp(x*y) subject to x > 0, y > 0 using inequalities").reason
    assert "`exp`" in reason and "fault" not in reason
