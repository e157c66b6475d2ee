"""Proofs to read. The inequalities and their cases of equality are those of the competitions and books named."""

import json
import os
import random

import pytest
from programs import query_of
from written import term

import polylang
from polylang.certificates import checking
from polylang.certificates.writing import to_json
from polylang.errors import Source
from polylang.execution.races import Budget
from polylang.methods.inequalities.findings import outcome
from polylang.methods.inequalities.method import quantifier_of
from polylang.model.problem import Problem
from polylang.model.terms import expression_of
from polylang.proofs.spelling import spelled
from polylang.proofs.terms import Term, named, number
from polylang.questions.solving import with_domains_settled
from polylang.render.proofs import term_latex

ABC = "st [a, b, c] > 0"
EQUAL, ONES = "exactly where a == b == c.", "exactly where a == b == c == 1."


def found(script):
    """In this process, which is quicker than a worker for each."""
    problem = Problem.of(with_domains_settled(query_of(script), Budget()))
    return outcome("inequalities", problem, quantifier_of(problem), Budget())


@pytest.mark.parametrize(
    ("claim", "words", "equality"),
    [
        pytest.param(f"cyclic_sum(a/(b + c), [a, b, c]) >= 3/2 {ABC}", "cyclic_sum((a - b)^2/", EQUAL, id="Nesbitt"),
        pytest.param(
            f"(a - 1 + 1/b)*(b - 1 + 1/c)*(c - 1 + 1/a) <= 1 {ABC}, a*b*c == 1", "a = x/y", ONES, id="IMO 2000"
        ),
        pytest.param(f"cyclic_sum(a/sqrt(a^2 + 8b*c), [a, b, c]) >= 1 {ABC}", "Hölder", EQUAL, id="IMO 2001"),
        pytest.param(
            f"cyclic_sum(a*b/(a^5 + a*b + b^5), [a, b, c]) <= 1 {ABC}, a*b*c == 1", "First, ", ONES, id="shortlist 1996"
        ),
        pytest.param(
            "cyclic_sum(a^2*b*(a - b), [a, b, c]) >= 0 st a + b > c, b + c > a, c + a > b",
            "cyclic_sum",
            "a == b == c",
            id="IMO 1983",
        ),
        pytest.param(
            "a*b + b*c + c*a - a*b*c <= 2 st [a, b, c] >= 0, a^2 + b^2 + c^2 + a*b*c == 4",
            "fixed",
            "== sqrt(2)",
            id="USAMO 2001",
        ),
        pytest.param(
            "cyclic_sum(a^3, [a, b, c]) + 3a*b*c >= symmetric_sum(a^2*b, [a, b, c]) st [a, b, c] >= 0",
            "Schur",
            "exactly where a == b and c == 0; or a == b == c, and in every order.",
            id="Schur",
        ),
        pytest.param(
            "(a^2 + b^2)*(c^2 + d^2) >= (a*c + b*d)^2", "(a*d - b*c)^2", "exactly where a*d == b*c.", id="Cauchy"
        ),
        pytest.param("a + b >= 2sqrt(a*b) st [a, b] >= 0", "Square", "exactly where a == b.", id="AM-GM"),
        pytest.param("a^a*b^b <= a^2 + b^2 st a + b == 1", "weighted means", "a == b == 1/2", id="weighted AM-GM"),
        pytest.param("abs(x + y) <= abs(x) + abs(y)", "abs", "holds where", id="triangle"),
        pytest.param("x^2 + y^2 + 1 >= x*y", "at least 0", "never holds.", id="never"),
        pytest.param(
            "a^2*b + b^2*c + c^2*a + a*b*c <= 4 st [a, b, c] >= 0, a + b + c == 3",
            "where a + b + c == 3",
            "exactly where a == 0, b == 2 and c == 1; or a == b == c == 1, and in every rotation.",
            id="Cirtoaje",
        ),
        pytest.param(
            "abs(cyclic_sum(a*b*(a^2 - b^2), [a, b, c])) <= 9sqrt(2)/32*(a^2 + b^2 + c^2)^2",
            "Square",
            "holds",
            id="IMO 2006",
        ),
    ],
)
def test_proofs(claim, words, equality):
    proof = found(f"prove {claim}").proof
    *steps, last = map(str, proof.lines)
    assert words in "\n".join(steps) and equality in last
    assert checking.checked(Source("", to_json(proof.derivation)))


@pytest.mark.parametrize(
    "claim",
    [
        "x^2 < 4 or y > 0 st x^2 + 1 < y + 5",
        "x > 0 st x^2 + 1 < 0",
        "0 <= x*(1 - x) <= 1/4 st x in [0, 1]",
        "(x + y)^2 == x^2 + 2x*y + y^2",
        "x^2 + 1 != x",
        f"cyclic_sum((a^2 - b*c)*sqrt(b + c), [a, b, c]) >= 0 {ABC}",
        "cyclic_sum(a/sqrt(a + b), [a, b, c]) <= 5/4*sqrt(a + b + c) st [a, b, c] >= 0",
        "n^2 >= n st n in 0..3",
        "x^2 >= 1 st x <= -1 or x >= 2",
        f"cyclic_sum(sqrt(a/(b + c)), [a, b, c]) > 2 {ABC}",
    ],
)
def test_other_kinds_of_claim(claim):
    assert checking.checked(Source("", to_json(found(f"prove {claim}").proof.derivation)))


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("(a*b + b*c + c*a)*cyclic_sum(1/(a + b)^2, [a, b, c])", "9/4"),
        ("(a^2 + b^2 + c^2)^2", "3cyclic_sum(a^3*b, [a, b, c])"),
    ],
)
def test_the_language_agrees_with_a_printed_identity(left, right):
    identity = str(found(f"prove {left} >= {right} {ABC}").proof.lines[0]).rpartition(", and each")[0]
    assert polylang.run(f"left = {left}; right = {right}; subs({identity}, a=2, b=3/7, c=5)") is True


@pytest.mark.parametrize(
    "claim",
    [
        f"cyclic_sum(a/b, [a, b, c]) <= cyclic_sum(sqrt(a^2 + 1)/sqrt(b^2 + 1), [a, b, c]) {ABC}",
        f"a^2 + b^2 + c^2 >= 2(a*b + b*c + c*a) {ABC}, a*b*c == 2",
        f"a + b + c <= 3 {ABC}, a^2 + b^2 + c^2 + a*b*c == 5",
    ],
)
def test_samples_refute(claim):
    assert polylang.run(f"prove {claim} using inequalities").status == "disproved"


@pytest.mark.parametrize("claim", ["(a - b)^2 >= 1/10^30", "(a^2 - 2)^2 > 0", "a + 1/a > 2 st a > 0"])
def test_what_samples_can_not_refute_is_still_not_proved(claim):
    assert polylang.run(f"prove {claim} using inequalities").status in ("disproved", "unknown")


def test_an_optimum_with_its_minimizers():
    result = found("minimize cyclic_sum(1/(a^2 - 4a + 9), [a, b, c])*(-18) st [a, b, c] >= 0, a + b + c == 1")
    assert (result.status, result.value, result.count) == ("optimal", -7, 3)
    assert sorted(tuple(point.values()) for point in result.points) == [(0, 0, 1), (0, 1, 0), (1, 0, 0)]


def test_an_infimum_that_is_a_limit():
    result = polylang.run(f"maximize cyclic_sum(a/(a + b), [a, b, c]) {ABC} using inequalities")
    assert (result.status, result.value, result.guarantee) == ("unattained", 2, "exact")


def test_a_best_constant():
    """Schur's inequality, which is tight at (1, 1, 0)."""
    body = "a^3 + b^3 + c^3 - 3a*b*c >= k*(symmetric_sum(a^2*b, [a, b, c]) - 6a*b*c)"
    assert found(f"maximize k st forall a > 0, b > 0, c > 0: {body}").points == ({"k": 1},)


def test_no_constant_makes_an_undefined_claim_true():
    script = "maximize k st forall a, b: a^2/b^2 + b^2/a^2 >= k using inequalities"
    assert polylang.run(script).status == "unknown"


def test_the_same_proof_at_every_door_and_on_every_run(cli):
    script = f"prove cyclic_sum(sqrt(2a/(a + b)), [a, b, c]) <= 3 {ABC} using inequalities"
    runs = [cli("--json", "-c", script, env={**os.environ, "PYTHONHASHSEED": seed}) for seed in ("1", "2")]
    assert len({json.loads(run.stdout)["proof"] for run in runs}) == 1
    session = polylang.Session()
    result = session.run("r = prove x^2 + 1 >= 2x; r")
    assert session.run("r.proof") == result.proof and "(x - 1)^2" in result.proof
    assert r"{\left(x - 1\right)}^{2}" in result._repr_mimebundle_()["text/latex"]


def test_a_proof_that_another_method_beat_is_still_shown():
    result = polylang.run("prove x^4 + y^4 >= x^3*y + x*y^3")
    assert result.status == "proved" and result.proof.endswith("exactly where x == y.")


def test_latex():
    text = "cyclic_sum(x1*cbrt(b)/(b + 1), [x1, b])*2 >= -abs(b)^2"
    expected = r"\left(\sum_{\mathrm{cyc}\,(x_{1}, b)} \frac{x_{1} \, \sqrt[3]{b}}{b + 1}\right) \cdot 2"
    assert term_latex(term(text)) == expected + r" \ge - {\left|b\right|}^{2}"


def random_term(rng, depth):
    if not depth:
        return rng.choice([named("x"), named("e1"), number(2), number(-3), term("1/2"), term("-5/3")])
    kind = rng.choice(["+", "*", "*", "/", "-", "^", "abs", "root"])
    first = random_term(rng, depth - 1)
    if kind in ("^", "root"):
        return Term(kind, [first, rng.choice([number(3), *([number(-2), term("1/3")] * (kind == "^"))])])
    return Term(kind, [first, *[random_term(rng, rng.randrange(depth))] * (kind in "+*/")])


def test_the_language_reads_a_spelled_term_as_the_checker_does():
    rng = random.Random(0)
    texts = {spelled(each): each for each in (random_term(rng, 3) for _ in range(100))}
    for text, each in texts.items():
        try:
            expected = str(expression_of(each))
        except polylang.InputError:
            continue
        assert str(query_of(f"minimize {text}").objective) == expected, text


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("cyclic_sum(a^2*b, [a, b, c])", "a^2*b + a*c^2 + b^2*c"),
        ("symmetric_sum(a, [a, b, c])", "2a + 2b + 2c"),
        ("var x[1..3]; cyclic_sum(x[1]*y, x)", "x[1]*y + x[2]*y + x[3]*y"),
    ],
)
def test_the_sums(text, value):
    assert str(polylang.run(text)) == value


@pytest.mark.parametrize(
    "text", ["cyclic_sum(a, [a, a])", "cyclic_sum(a, [a, 2])", "var x[1..30]; symmetric_sum(1, x)"]
)
def test_bad_sums(text):
    with pytest.raises(polylang.InputError, match=r"variable|limit"):
        polylang.run(text)
