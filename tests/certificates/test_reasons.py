"""Each kind of ground: as the writer finds it, and forged, where one of its conditions fails and the claim is false."""

import json
import re
from pathlib import Path

import pytest
from written import is_true, stored, term

from polylang.certificates import files
from polylang.certificates.checking import checked
from polylang.certificates.writing import to_json
from polylang.errors import Source
from polylang.proofs.evidence.reasons import (
    Conjugate,
    Factor,
    Monomials,
    Product,
    Quotient,
    Radicand,
    Reason,
    Remainder,
    Signed,
)
from polylang.proofs.goals import Derivation, Statement
from polylang.proofs.invalid import Invalid
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.terms import AM_GM, gap

MANUAL = Path(__file__).parents[2] / "docs" / "maintainers" / "certificates.md"
EVIDENT = {
    "factors": ("a^3 - 2a^2 + a >= 0", ["a >= 0"]),
    "generators": ("a^2 + a > 0", ["a*b > 0", "b > 0"]),
    "radicand": ("sqrt(a - b) > 0", ["a > b"]),
    "root": ("abs(a) + a >= 0", []),
    "modulus": ("a^2*b^2 + a*b - 1 > 0", ["a*b == 1"]),
    "cofactors": ("a^3*b >= 0", ["a*b^3 >= 0"]),
    "contradicted": ("b > 7", ["a^2 + 1 < 0"]),
    "choices": ("sqrt(a^2*b^3) == -a*b*sqrt(b)", ["a < 0", "b >= 0"]),
    "atoms": ("max(sqrt(a), b) >= b", []),
}
"""By a field that its reasons have."""
PROOFS = {key: (claim, facts, Identity(gap(term(claim)))) for key, (claim, facts) in EVIDENT.items()}


@pytest.mark.parametrize("field", PROOFS)
def test_the_checker_needs_the_reasons_that_are_written(field):
    text = stored(*PROOFS[field])
    assert is_true(text) and f'"{field}":' in text and checked(Source("", text))
    data = json.loads(text)
    del data["theorems"][0]["steps"][0]["reasons"]
    with pytest.raises(Invalid, match="step 1"):
        checked(Source("", files.sealed(data)))


def product(*factors):
    return Product(tuple(Factor(term(text), *rest) for text, *rest in factors))


def quotient(fact, *cofactors):
    return Quotient(term(fact), product(*cofactors).factors)


def signed(text, *grounds):
    return Monomials((Factor(term(text), 1, grounds),))


SQUARE, IS_POSITIVE = product(("a", 2)), Signed((1,))
FORGED = {
    "factors of another ratio": ("a >= 0", [], [SQUARE]),
    "a factor that is undefined": ("a >= 0", [], [product(("sqrt(a)", 2))]),
    "a divisor that may be 0": ("a^2 > 0", [], [product(("a", 4), ("a", -2))]),
    "a fraction as a factor": ("a^2 + 1 < 0", ["a == 0"], [product(("a^2 + 1", 1), ("1/a", 1), ("a", 1))]),
    "a huge exponent": ("a >= 0", [], [product(("2", 10**30))]),
    "the sign of a part that is no generator": ("a > 0", [], [signed("a^2 + 1")]),
    "a theorem on variables of any sign": ("a^3 - 3a + 2 >= 0", ["a < -2"], [Monomials((), AM_GM)]),
    "the radicand of what is no root": ("sin(a^2 + 4) > 0", [], [Radicand(())]),
    "the radicand of a part": ("sqrt(a^2 + 1) - 2 > 0", [], [Radicand(())]),
    "a rest with another square": ("abs(a) - 2a >= 0", [], [Conjugate(term("sqrt(a^2)"))]),
    "the conjugate of a cube root": ("cbrt(a^2) - a >= 0", [], [Conjugate(term("cbrt(a^2)"))]),
    "a conjugate over a denominator": ("(abs(a) - a)/b >= 0", [], [Conjugate(term("sqrt(a^2)"))]),
    "a modulus that is not 0": ("a + 1 > 0", [], [Remainder(Factor(term("a")))]),
    "a remainder over a denominator": ("(a + 1)/b > 0", ["a == 0"], [Remainder(Factor(term("a")))]),
    "a fact that is not stated": ("a > 0", [], [quotient("a")]),
    "a fact about another ratio": ("a > 0", ["b > 0"], [quotient("b")]),
    "a cofactor that may be 0": ("a >= 0", ["a*b^2 >= 0"], [quotient("a*b^2", ("b", 2))]),
    "a weak fact": ("a > 0", ["2a >= 0"], [quotient("2a")]),
    "a negative constant": ("a > 0", ["-a > 0"], [quotient("-a")]),
    "a sign that is only said": ("abs(a) == a", [], [], SQUARE, IS_POSITIVE),
    "a radicand's wrong factors": ("sqrt(a) == a", [], [], SQUARE, Signed((0, 1), (quotient("a"),))),
    "a root of what may be negative": ("sqrt(a^2*b)*(b + 1)^2 > 0", [], [], product(("a", 2), ("b", 1))),
}


def test_the_reason_in_the_manual():
    reason = json.loads(re.search(r'^    (\{"term".*)', MANUAL.read_text(), re.MULTILINE)[1])
    data = json.loads(stored("a > 0", ["a*b > 0", "b > 0"], Identity(term("a"))))
    data["theorems"][0]["steps"][0]["reasons"] = [reason]
    assert checked(Source("", files.sealed(data)))


def refuses(claim, hypotheses, **reason):
    """The reason is given for the claim's gap, which the one step calls evident."""
    own = gap(claim := term(claim))
    statement = Statement(("a", "b"), tuple(map(term, hypotheses)), claim)
    text = to_json(Derivation(statement, (Identity(own),), ((Reason(own, **reason),),)))
    with pytest.raises(Invalid, match="does not evidently"):
        checked(Source("", text))
    return text


@pytest.mark.parametrize("name", FORGED)
def test_a_forged_reason_shows_nothing(name):
    claim, hypotheses, grounds, *choices = FORGED[name]
    text = refuses(claim, hypotheses, grounds=tuple(grounds), choices=tuple(choices))
    assert "theorem" in name or "sin" in claim or not is_true(text)  # the samples have no a < -2, and no sine


@pytest.mark.parametrize("hypotheses", [[], ["a >= 0"]])
def test_a_contradiction_needs_a_fact_that_fails(hypotheses):
    refuses("b > 0", hypotheses, contradicted=term("a" if hypotheses else "-1"))
