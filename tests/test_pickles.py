"""What users pickled with an earlier release still loads. Commit 95de941 wrote `pickles/0.1.0.pickle`."""

import math
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import polylang

STORED = Path(__file__).with_name("pickles") / "0.1.0.pickle"
CURVE = "minimize x^2 + x*y + 2y^2 + x + 3y st x^3 + 2y^3 + x*y^2 + x^2 - y == 5"


@pytest.fixture(scope="module")
def stored():
    return pickle.loads(STORED.read_bytes())


def test_it_loads_with_nothing_imported_beforehand():
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['number'])"
    done = subprocess.run([sys.executable, "-c", program], input=STORED.read_bytes(), capture_output=True)
    assert done.stdout == b"1 + sqrt(2)\n"


def test_numbers_and_expressions(stored):
    assert isinstance(stored["number"], polylang.RealAlgebraic) and (stored["number"] - 1) ** 2 == 2
    session = polylang.Session()
    session["f"], session["c"] = stored["expression"], stored["formula"]
    assert session.run("subs(f, x=4, y=2)") == Fraction(5, 2)
    assert session.run("minimize x st c").value == 1


def test_results(stored):
    results = {name: r for name, r in stored.items() if name not in ("number", "expression", "formula")}
    assert all(isinstance(r, polylang.Result) and str(r).startswith(r.status) for r in results.values())
    assert results["exact"].value.minpoly == (27, 0, 0, 256)
    assert results["sos"].lower <= results["exact"].value <= results["sos"].upper and results["sos"].certificate
    assert sum(results["ray"].ray.direction.values()) > 0
    assert [float(results[name].to_numpy("x")) for name in ("interval", "numerical")] == pytest.approx([math.pi] * 2)


def test_exact_forms_that_were_left_for_later(stored):
    truth = polylang.run(CURVE)
    assert stored["homotopy"].value.minpoly == truth.value.minpoly
    assert stored["conjugates"].points[0]["x"].minpoly == truth.points[0]["x"].minpoly
