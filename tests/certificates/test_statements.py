"""Forged files whose statements are false, or would be if they meant what a reader takes them for."""

import pytest

from polylang.certificates import files
from polylang.certificates.checking import checked
from polylang.errors import Source
from polylang.proofs.invalid import Invalid
from polylang.proofs.verdicts import report

EVALUATION = {"rule": "exhaustion"}


def printed(names, hypotheses, claim, *steps):
    theorem = {"statement": {"names": names, "hypotheses": hypotheses, "claim": claim}, "steps": steps}
    data = {"format": files.FORMAT, "version": 3, "bound": "-1000", "theorems": [theorem]}
    return report(checked(Source("", files.sealed(data)))).splitlines()


def witness(*values):
    return {"rule": "witness", "values": values}


def test_a_cyclic_sum_hides_no_exponent_from_a_substitution():
    """The summand c^d needs c > 0, and c^2 does not."""
    total = ["cyclic_sum", ["^", "a", "b"], "a", "b", "c", "d"]
    claim = ["exists", ["exists", ["and", ["==", total, total], ["<", "c", "0"]], "a", "b", "c"], "d"]
    with pytest.raises(Invalid, match="an exponent under a quantifier"):
        printed([], [], claim, witness("2"), witness("1", "1", "-1"), *[EVALUATION] * 3)


@pytest.mark.parametrize(
    ("body", "need"),
    [
        (["or", ["==", "x", "0"], ["!=", ["/", "1", "x"], "0"]], "x != 0"),
        ([">=", ["^", "x", ["Schur", "2"]], "0"], "x > 0"),
    ],
)
def test_a_hypothesis_that_is_false_by_its_domain_is_shown_with_that(body, need):
    *_, note, last = printed(["y"], [["forall", body, "x"]], [">=", "y", "1"], {**EVALUATION, "names": ["y"]})
    assert "counts as false where it is undefined" in note and last == f"  {need}"


def test_a_variable_is_not_taken_for_pi():
    assert printed(["pi"], [], [">", ["pi"], "3"], {"rule": "constant"}) == ["proved: for all real `pi`,", "  pi > 3"]


def test_a_variable_is_not_taken_for_a_square():
    assert printed([], [], ["exists", ["==", "x²", "-1"], "x²"], witness("-1"), EVALUATION)[-1] == "  `x²` == -1"


def test_a_variable_is_not_taken_for_a_digit():
    claim = ["exists", ["==", ["*", "2", "_0"], "2"], "_0"]
    assert printed([], [], claim, witness("1"), EVALUATION)[-1] == "  2*_0 == 2"


def test_a_label_does_not_reverse_its_line():
    assert printed(['x["\u202e"]'], [], [">=", "1", "0"], EVALUATION)[0] == r'proved: for all real x["\u202e"],'


def test_a_trusted_goal_is_not_taken_for_a_hypothesis():
    """The new x is the old one less 1."""
    shift = {"old": ["x"], "images": [["+", "x", "1"]], "new": ["x"], "values": [["+", "x", "-1"]], "facts": []}
    steps = [
        {"rule": "substitution", **shift},
        {"rule": "identity", "remaining": [">=", "x", "1"]},
        {"rule": "trusted", "tool": "nlsat"},
    ]
    lines = printed(["x"], [[">=", "x", "1"]], [">=", "x", "2"], *steps)
    assert lines[-2:] == ["trusting nlsat for: x >= 1, without the hypotheses, where", "  x + 1 >= 1"]
