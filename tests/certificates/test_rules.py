"""Every rule has a proof, a forgery that it refuses, a property test and a stored sample.

A test file here lists its own in the tables `PROOFS` and `FORGERIES`, where an entry is a claim, its hypotheses and its
steps. One whose entries are in a shorter form names its rule as `RULE`. A file with a property test lists in `DRAWN`
the rules for which that test asserts that some random steps are accepted.
"""

import json
import re
import runpy
from pathlib import Path

import pytest
from written import stored

from polylang.certificates.checking import checked
from polylang.errors import Source
from polylang.proofs.goals import Step
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading.table import RULES

HERE = Path(__file__).parent
NAMES = {each.rule for each in RULES}
SAMPLES = sorted((HERE / "version3").glob("*.json"))


def test_the_table_has_every_rule_once():
    assert {*RULES} == {*Step.__subclasses__()} and len(NAMES) == len(RULES)


@pytest.fixture(scope="module")
def modules():
    return [runpy.run_path(str(path)) for path in sorted(HERE.glob("test_*.py"))]


def entries(modules, table):
    """Each with its file, and the rules of its steps."""
    for module in modules:
        for entry in module.get(table, {}).values():
            steps = [module["RULE"]] if "RULE" in module else [part for part in entry if isinstance(part, Step)]
            yield module, entry, {step.rule for step in steps}


@pytest.mark.parametrize("table", ["PROOFS", "FORGERIES"])
def test_every_rule_is_in_some_table(modules, table):
    assert {rule for _, _, rules in entries(modules, table) for rule in rules} >= NAMES - {"trusted"}


def test_every_rule_refuses_a_forgery_at_its_own_step(modules):
    """Only `trusted` and `laws` have no condition."""
    left = NAMES - {"trusted", "laws"}
    for module, entry, rules in entries(modules, "FORGERIES"):
        if rules & left:
            with pytest.raises(Invalid) as refusal:
                module["checked"](*entry[:3]) if "RULE" in module else checked(Source("", stored(*entry)))
            left -= {*re.findall(r"^step \d+ \((.*?)\) fails", str(refusal.value))}
    assert not left


def test_every_rule_has_a_property_test(modules):
    assert {rule for module in modules for rule in module.get("DRAWN", ())} == NAMES - {"trusted"}


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_stored_certificates_still_check(path):
    assert checked(Source("", path.read_text()))


def test_the_stored_certificates_have_every_rule():
    theorems = [theorem for path in SAMPLES for theorem in json.loads(path.read_text())["theorems"]]
    assert {step["rule"] for theorem in theorems for step in theorem["steps"]} == NAMES
