"""What `polylang check` tells a reader of a theorem's domain, of its integers, and of the rules that it rests on."""

import pytest

from polylang.proofs.fields import Formula
from polylang.proofs.goals import Derivation, Statement, Trusted
from polylang.proofs.reading.coding import reader
from polylang.proofs.verdicts import report, verdict_on


def printed(hypotheses, claim, in_full=False):
    statement = Statement(("x", "y"), tuple(map(reader(Formula), hypotheses)), reader(Formula)(claim))
    return report([verdict_on(Derivation(statement, (Trusted("a tool"),)))], in_full)


@pytest.mark.parametrize(
    ("left", "words"),
    [
        (["/", ["root", "y", "2"], "x"], "wherever all of this is defined, that is, where y >= 0\n"),
        (["log", ["+", "x", "1"]], "wherever all of this is defined, which is at every such point\n"),
        (["root", "-1", "2"], "wherever all of this is defined, that is, where -1 >= 0\n"),
        (["root", "2", "2"], "  sqrt(2) >= 0\ntrusting"),
    ],
)
def test_what_the_domain_adds_to_the_hypotheses_is_listed(left, words):
    assert words in printed([[">", "x", "0"]], [">=", left, "0"])


def test_integers_are_called_so():
    assert "for all real x, y (integers: y) with" in printed([["integer", "y"]], [">=", "x", "y"])


def test_the_full_report_names_the_rules():
    assert printed([], [">=", "x", "y"], in_full=True).endswith("\nrules used: trusted")
