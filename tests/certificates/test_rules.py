"""Every rule has a proof, a forgery and a stored sample.

A test file here lists its own in the tables `PROOFS` and `FORGERIES`, with the steps among the parts of each entry. One
whose entries are in a shorter form names its rule as `RULE`.
"""

import json
import runpy
from pathlib import Path

import pytest

from polylang.certificates.checking import checked
from polylang.errors import Source
from polylang.proofs.goals import Step
from polylang.proofs.reading.table import RULES

HERE = Path(__file__).parent
NAMES = {each.rule for each in RULES}
SAMPLES = sorted((HERE / "version3").glob("*.json"))


def test_the_table_has_every_rule_once():
    assert {*RULES} == {*Step.__subclasses__()} and len(NAMES) == len(RULES)


@pytest.mark.parametrize("table", ["PROOFS", "FORGERIES"])
def test_every_rule_is_in_some_table(table):
    modules = [runpy.run_path(str(path)) for path in sorted(HERE.glob("test_*.py"))]
    parts = [part for module in modules for entry in module.get(table, {}).values() for part in entry]
    rules = {part.rule for part in parts if isinstance(part, Step)}
    assert rules | {module["RULE"].rule for module in modules if "RULE" in module and module[table]} >= NAMES - {
        "trusted"
    }


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.stem)
def test_stored_certificates_still_check(path):
    assert checked(Source("", path.read_text()))


def test_the_stored_certificates_have_every_rule():
    theorems = [theorem for path in SAMPLES for theorem in json.loads(path.read_text())["theorems"]]
    assert {step["rule"] for theorem in theorems for step in theorem["steps"]} == NAMES
