"""Exact algebra gets a brief trial on a large problem, unless its count of critical points is sure."""

from itertools import combinations_with_replacement

import pytest

import polylang

NAMES = [f"x{i}" for i in range(1, 10)]
CUBIC = " + ".join("*".join(monomial) for monomial in combinations_with_replacement(NAMES, 3))


@pytest.mark.parametrize(("last", "is_tried"), [("+ x9^4", False), ("- x9^4", True), ("", True)])
def test_a_dense_quartic_is_tried_only_if_it_may_have_no_bound(last, is_tried):
    powers = " + ".join(f"{x}^4" for x in NAMES[:-1])
    plan = str(polylang.run(f"explain minimize {powers} {last} + {CUBIC}"))
    assert ("far lower than it seems" in plan) == is_tried
