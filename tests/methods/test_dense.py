"""The quick ways for dense polynomials, against exact algebra on msolve."""

import json
import pickle
import random
import subprocess
import sys
from fractions import Fraction
from unittest.mock import patch

import numpy as np
import pytest
from random_problems import dense, text

import polylang
from polylang.methods.cones.sos import anchoring, optimum
from polylang.shell.runtime.presenters import for_json


def polynomial(names, degree, seed):
    return text(dense(random.Random(seed), names, degree))


def by_msolve(script):
    with patch("polylang.methods.homotopy.method.QUICKER_CONJUGATES", 10**6):
        return polylang.run(script)


def test_local_minima_from_conjugates():
    script = f"maxima {polynomial('xy', 6, 3)} st [x, y] in [-3, 3] using exact(points=all)"
    truth = by_msolve(script)
    with patch("polylang.methods.homotopy.method.QUICKER_CONJUGATES", 20):
        r = polylang.run(script)
    assert (r.method, truth.method, r.guarantee) == ("homotopy+conjugates", "critical-points", "exact")
    assert r.kinds == truth.kinds and len(set(r.kinds)) > 1 and r.values == truth.values
    assert r.to_numpy() == pytest.approx(truth.to_numpy()) and r.points[0]["x"].minpoly == truth.points[0]["x"].minpoly


@pytest.mark.slow
def test_an_exact_point_is_passed_on_without_numpy():
    script = f"minimize 400(x^4 + y^4 + z^4 + w^4) + {polynomial('xyzw', 4, 1)}"
    r = polylang.run(script)
    program = "import sys, pickle; r = pickle.load(sys.stdin.buffer); print(r.x.decimal(60), 'numpy' in sys.modules)"
    done = subprocess.run([sys.executable, "-c", program], input=pickle.dumps(r), capture_output=True, check=True)
    assert r.method == "homotopy+conjugates" and done.stdout.decode().split() == [r.x.decimal(60), "False"]
    assert r.x.decimal(300) == by_msolve(script).x.decimal(300)


def test_json_has_the_digits_of_multipliers_of_high_degree():
    r = polylang.run(f"minimize {polynomial('xy', 3, 2)} st x^4 + y^4 + x*y == 5")
    [shown] = json.loads(for_json(30)(r))["multipliers"]
    assert r.x.degree > 16 and shown["decimal"] == r.multipliers[0].decimal(30)


@pytest.mark.parametrize("guess", [1.0, -1.0])
def test_a_gram_matrix_from_a_guess(guess, monkeypatch):
    """Local search is given one start. The bound must not depend on whether that leads to the minimizer."""
    script = f"minimize 40(x^4 + y^4 + z^4) + {polynomial('xyz', 3, 4)} - 300(x^2 + y^2 + z^2)"
    truth = polylang.run(script)
    monkeypatch.setattr(anchoring, "_LEAST_BLOCK", 1)
    monkeypatch.setattr(optimum, "_starts", lambda n, rng: [np.full(n, guess)])
    monkeypatch.setattr(optimum, "lowest", lambda *_: None)  # the interior-point method
    r = polylang.run(f"{script} using sos(order=2)")
    assert r.count == 1 and r.lower <= truth.value <= r.upper < r.lower + Fraction(1, 10**20)


def test_the_gate_needs_no_polynomial_of_a_coordinate():
    with patch("polylang.algebra.numbers.fields.minimal_polynomial", side_effect=AssertionError):
        r = polylang.run(f"minimize {polynomial('abcdfghk', 2, 5)} st sum(x^2 for x in [a, b, c, d, f, g, h, k]) == 1")
    assert (r.status, r.guarantee) == ("optimal", "exact")
