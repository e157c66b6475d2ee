"""The files for Rocq, as far as they can be tested without it. `make rocq` compiles them."""

import re
from pathlib import Path

import pytest

from polylang.formats.rocq.notation import Notation, commented
from polylang.formats.rocq.theorems import from_certificate, from_theorems
from polylang.proofs.fields import Formula
from polylang.proofs.goals import Derivation, Statement, Trusted
from polylang.proofs.reading.coding import reader
from polylang.proofs.rules.comparisons import Identity
from polylang.proofs.rules.exhaustion.sweep import Exhaustion
from polylang.proofs.terms import Term

formula, term = reader(Formula), reader(Term)
SAMPLES = Path(__file__).parents[1] / "certificates" / "version3"


@pytest.mark.parametrize(
    ("written", "expected"),
    [
        (["+", "x", ["-", ["+", "y", "-1/2"]]], "x - (y - 1 / 2)"),
        (["/", "x", ["*", "2/3", "y"]], "x / (2 / 3 * y)"),
        (["^", ["-", "x"], "2"], "(- x) ^ 2"),
        (["-", ["^", "x", "2"]], "- x ^ 2"),
        (["^", ["^", "x", "2"], "3"], "(x ^ 2) ^ 3"),
        (["^", "x", "-2/3"], "1 / root x 3 ^ 2"),
        (["^", "2", ["log", "x"]], "Rpower 2 (ln x)"),
        (["max", "x", "y", ["abs", ["pi"]]], "Rmax (Rmax x y) (Rabs PI)"),
        (["cyclic_sum", ["/", "x", "y"], "x", "y"], "x / y + y / x"),
    ],
)
def test_spelling(written, expected):
    assert Notation()(term(written)) == expected


def test_names_are_distinct_identifiers_that_hide_nothing():
    names = ["x[1]", "x_1", "x[-1]", "fun", "PI", "α", "1.x", "_", "é", 'p["*) Axiom"]']
    expected = ["x_1", "x_1_1", "x_1_2", "fun_1", "PI_1", "α", "x1_x", "x", "x_2", "p_Axiom"]
    assert list(map(Notation().name, names)) == expected


@pytest.mark.parametrize("text", ['a *) Axiom no : False. (* "', "(*)", "**))", "line\nbreak\u2028"])
def test_no_text_leaves_its_comment(text):
    comment = commented(text)
    assert re.findall(r'\(\*|\*\)|"', comment) == ["(*", "*)"] and comment.isprintable()


def test_the_domain_is_among_the_hypotheses():
    gap = term(["^", ["/", ["log", "x"], ["root", "y", "2"]], "2"])
    text, refusals = from_theorems(
        [Derivation(Statement(("x", "y"), (), Term(">=", [gap, term("0")])), (Identity(gap),))]
    )
    stated = "forall x y : R, x > 0 -> y >= 0 -> sqrt y <> 0 -> (ln x / sqrt y) ^ 2 >= 0."
    assert f"Theorem theorem_1 : {stated}" in " ".join(text.split()) and not refusals


def test_a_domain_that_the_hypotheses_ensure_is_proved_and_not_assumed():
    gap = term(["^", ["/", ["root", "2", "2"], ["*", "x", "y"]], "2"])
    statement = Statement(("x", "y"), (formula([">", "x", "0"]),), Term(">=", [gap, term("0")]))
    text = from_theorems([Derivation(statement, (Identity(gap),))]).text
    assert "theorem_1 : forall x y : R, x > 0 -> x * y <> 0 -> (sqrt 2 / (x * y)) ^ 2 >= 0." in " ".join(text.split())


def test_a_root_of_a_polynomial_is_a_zero_between_two_decimals():
    """The square root of 2 is 1.41421356237309504880168..."""
    expected = "zero_between (fun t => t ^ 2 - 2) (-1.41421356237309504881) (-1.41421356237309504880)"
    assert Notation()(term(["root_of", "1", "-2", "0", "1"])) == expected


def test_a_point_is_one_where_the_body_is_defined():
    assert Notation()(formula(["exists", ["==", ["/", "1", "x"], "0"], "x"])) == r"exists x : R, 1 / x = 0 /\ x <> 0"


@pytest.mark.parametrize(
    ("claim", "step", "cause"),
    [
        ([">=", ["^", "x", "2"], "0"], Trusted("nlsat"), "a trusted step (nlsat)"),
        ([">", ["+", ["^", "x", "4"], "x", "1"], "0"], Exhaustion(("x",)), "the rule `exhaustion`"),
        ([">", ["erf", "1"], "0"], Exhaustion(), "`erf`"),
        ([">", ["root_of", "1", "-2", *["0"] * 12, "1"], "0"], Exhaustion(), "a polynomial of degree over 12"),
    ],
)
def test_refusals_name_their_cause(claim, step, cause):
    text, [refusal] = from_theorems([Derivation(Statement(("x",), (), formula(claim)), (step,))])
    assert not text and cause in refusal


def test_a_file_has_only_the_lemmas_that_it_needs():
    text = from_certificate((SAMPLES / "squares.json").read_text(encoding="utf-8")).text
    assert "Theorem theorem_1" in text and not re.search("Admitted|Axiom|admit|Interval|holder|schur", text)


@pytest.mark.parametrize(
    ("query", "status", "theorems", "words"),
    [
        ("maximize x*y subject to x^2 + y^2 <= 2", 0, [1, 2, 3], ""),
        ("solve x^3 - x == 1", 1, [1], "was written, but leaves out\n  theorem 2 of 2 ("),
        ("solve x^13 + x == 3", 1, [], "was not written"),
        ("prove x^2 >= 0\nprove x^4 >= 0", 0, [1], "proof.v is about the last answer only"),
    ],
)
def test_from_the_command_line(query, status, theorems, words, tmp_path, cli):
    path = tmp_path / "proof.v"
    done = cli("--certificate", path, "-c", query)
    assert done.returncode == status and words in done.stderr and path.exists() == bool(theorems)
    assert not theorems or re.findall(r"Theorem theorem_(\d)", path.read_text()) == list(map(str, theorems))
