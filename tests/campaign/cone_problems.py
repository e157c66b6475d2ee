"""Semidefinite programs with a planted optimum, and programs in polar form with feasible samples."""

import contextlib
import math
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from unittest.mock import patch

import numpy as np
from sparse_problems import Planted, faults

import polylang
from polylang.numeric.sdp import forms

SECONDS = 60


def _pencil(rng):
    """Z(y) and X are semidefinite and ZX = 0, so y is a minimizer of the costs that X gives. Either may be very low."""
    n, count = rng.integers(2, 7), rng.integers(1, 7)
    rank, scales = rng.integers(n + 1), 10 ** rng.choice([0, 0, 0, 4], n)
    z, x = (np.diag(rng.integers(0, 4, n) * part) for part in (np.arange(n) < rank, np.arange(n) >= rank))
    data = [half + half.T for half in rng.integers(-3, 4, (count, n, n)) * (rng.random((count, n, n)) < 0.5)]
    if rng.random() < 0.3:  # an unknown that only adds a square
        data[0] = np.outer(v := rng.integers(-2, 3, n) * (np.arange(n) < rank), v)
    y, normal = rng.integers(-3, 4, count), rng.integers(-2, 3, count) * (rng.random() < 0.4)
    costs = np.array([np.vdot(f, x) for f in data]) + normal
    basis = (np.eye(n, dtype=int) + np.triu(rng.integers(-1, 2, (n, n)), 1)) * scales
    constant, *data = ((basis.T @ f @ basis).tolist() for f in [z - np.tensordot(y, data, 1), *data])
    matrix = " + ".join([str(constant), *(f"y[{k}]*{f}" for k, f in enumerate(data, 1))])
    constraints = f"({matrix})/7 >> 0, dot({normal.tolist()}, y) == {normal @ y}"
    script = f"var y[1..{count}]\nminimize dot({costs.tolist()}, y) subject to {constraints} using sdp"
    return Planted(script, Fraction(int(costs @ y)))


def _spoiled(error):
    """The solver's X and y are scaled, so that one of them promises too much."""
    path = forms.path

    def spoil(found):
        return replace(found, matrices=[x * (1 + error) for x in found.matrices], moments=found.moments * (1 + error))

    return patch.object(forms, "path", lambda *arguments: map(spoil, path(*arguments)))


def judged_pencil(seed):
    """The script, its result, the faults in that, and what to count."""
    planted = _pencil(rng := np.random.default_rng(seed))
    with _spoiled(rng.choice([-1, 1]) * 10.0 ** -rng.integers(2, 9)) if seed % 2 else contextlib.nullcontext():
        result = polylang.run(planted.script, timeout=SECONDS)
    return planted.script, result, list(faults(planted, result)), Counter(["problems", *["spoiled"] * (seed % 2)])


def judged_polar(seed):
    """No bound may pass a feasible sample. Magnitudes may be negative, and angles fixed, free or far from 0."""
    rng = np.random.default_rng(seed)
    lows = np.concatenate([rng.integers(-2, 8, 3), rng.integers(-30, 30, 3)]) / 4
    highs = lows + rng.choice([0, 1, 2, 5, 30], 6, p=[0.15, 0.3, 0.3, 0.2, 0.05]) / 4
    samples = (lows + (highs - lows) * rng.uniform(-0.3, 1.3, (4000, 6)).clip(0, 1)).T
    names, is_feasible = dict(zip("uvwabc", samples, strict=True)), np.ones(4000, bool)
    constraints = [f"{low} <= {name} <= {high}" for name, low, high in zip(names, lows, highs, strict=True)]

    def flow():
        i, j = rng.permutation(3)[:2]
        wave = f"{rng.choice(['sin', 'cos'])}({'abc'[i]} - {'abc'[j]} + {rng.choice(['0', '0', '1/10', 'pi/6'])})"
        return f"({rng.integers(1, 4)}*{'uvw'[i]}*{'uvw'[j]}*{wave} + {rng.integers(-1, 2)}*{'uvw'[i]}**2)"

    def values(text):
        return eval(text, {"sin": np.sin, "cos": np.cos, "pi": np.pi}, names)

    for text in ("a - b", "b - a", flow(), f"{flow()}**2 + {flow()}**2"):
        level = math.ceil(8 * values(text)[0] + 0.1) / 8
        constraints.append(f"{text} <= {level}")
        is_feasible &= values(text) < level - 1e-9
    goal = f"{flow()} - {flow()} + {rng.integers(-1, 2)}*{rng.choice(list(names))}"
    script = f"minimize {goal} subject to {', '.join(constraints)} within 5% using quadratic".replace("**", "^")
    result, least = polylang.run(script, timeout=SECONDS), values(goal)[is_feasible].min()
    is_wrong = result.status == "infeasible" or (result.lower is not None and result.lower > least + 1e-9)
    return script, result, ["its bound is over a feasible sample"] * is_wrong, Counter(["problems"])
