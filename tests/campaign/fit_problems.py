"""Random fits of the models that people use. SciPy's local solvers, from many starts, must never beat the answer.

The data come from the model, from another one, or are mere noise, so that some infima lie at infinity.
"""

import re
from collections import Counter
from typing import NamedTuple

import mpmath
import numpy as np
from scipy.optimize import least_squares, minimize

import polylang

SECONDS = 60
_STARTS = 20
_INF = np.inf

# A formula in x; and for each parameter, a typical value and perhaps the bounds that it always has.
MODELS = [
    ("a*exp(-b*x) + c", {"a": 3, "b": 0.6, "c": 1}),
    ("a*(1 - exp(-x/b))", {"a": 5, "b": 3}),
    ("a*x/(b + x)", {"a": 9, "b": 2}),
    ("c + a*x/(b + x)", {"a": 9, "b": 2, "c": 1}),
    ("a*(x + 1)^b + c", {"a": 2, "b": 0.6, "c": -1}),
    ("a*exp(-b/(x + 5))", {"a": 90, "b": 30}),
    ("a*log(x + b) + c", {"a": 2, "b": 1, "c": 1}),
    ("a*sin(b*x) + c*cos(b*x)", {"a": 2, "b": (1.5, 0, 4), "c": 1}),
    ("a/(1 + exp(b - c*x))", {"a": 7, "b": 3, "c": 0.7}),
    ("a/(1 + c*exp(-b*x))", {"a": 7, "b": 0.8, "c": 30}),
    ("a*exp(-(x - b)^2/(2*c^2))", {"a": 5, "b": 5, "c": (1.5, 0.01, _INF)}),
    ("a/(1 + ((x - b)/c)^2)", {"a": 5, "b": 5, "c": 1.5}),
    ("a*(x + 1)^c/(b^c + (x + 1)^c)", {"a": 8, "b": (4, 0.01, _INF), "c": 2}),
    ("a*exp(-b*x) + c*exp(-d*x)", {"a": 5, "b": 1.8, "c": 2, "d": 0.2}),
    ("a*sin(b*x + c) + d", {"a": 2, "b": (1.2, 0.2, 3), "c": (1, 0, 3), "d": 1}),
    ("d + (a - d)/(1 + exp(-b*(x - c)))", {"a": 8, "b": 1, "c": 5, "d": 1}),
    ("d + (a - d)/(1 + ((x + 1)/b)^c)", {"a": 8, "b": (4, 0.01, _INF), "c": 2, "d": 1}),
    ("a*(exp(-b*x) - exp(-c*x))", {"a": 5, "b": 0.2, "c": 1.5}),
    ("a*exp(-b*exp(-c*x))", {"a": 9, "b": (4, 0, _INF), "c": (0.6, 0, _INF)}),
    ("a*exp(-b*x) + c*exp(-d*x) + f", {"a": 5, "b": 1.8, "c": 2, "d": 0.3, "f": 1}),
    ("a*(x^2 + b*x)/(x^2 + c*x + d)", {"a": 5, "b": 2, "c": 1, "d": 3}),
    ("a*exp(-(x - b)^2/c^2) + d", {"a": 5, "b": 5, "c": 2, "d": 1}),
    ("sqrt((x - a)^2 + b^2) + c", {"a": 4, "b": 2, "c": 1}),
    ("a*b^x + c", {"a": 4, "b": (0.7, 0, _INF), "c": 1}),
    ("a*x^c/(b^c + x^c)", {"a": 8, "b": (4, 0.01, _INF), "c": (2, 0.01, _INF)}),
    ("a*(1 + c*x)*exp(-b*x)", {"a": 4, "b": 0.7, "c": 2}),
    ("a*tanh(b*x) + c*x", {"a": 4, "b": 0.7, "c": 0.3}),
]
LOSSES = {"squares": "({})^2", "absolute": "abs({})", "largest": "abs({})", "robust": "log(1 + ({})^2)"}


class Fit(NamedTuple):
    formula: str
    typical: dict
    bounds: np.ndarray
    loss: str
    rows: list
    """Each has x, y and a weight, as texts."""

    @property
    def script(self):
        curves = [re.sub(r"\bx\b", f"({x})", self.formula) for x, _, _ in self.rows]
        terms = [
            f"{w}*" + LOSSES[self.loss].format(f"{f} - ({y})") for f, (_, y, w) in zip(curves, self.rows, strict=True)
        ]
        goal = f"max({', '.join(terms)})" if self.loss == "largest" else " + ".join(terms)
        sides = [
            (name, *side)
            for name, ends in zip(self.typical, self.bounds.T, strict=True)
            for side in zip((">=", "<="), ends, strict=False)
        ]
        constraints = ", ".join(f"{name} {relation} {end}" for name, relation, end in sides if np.isfinite(end))
        return f"minimize {goal}{' subject to ' * bool(constraints)}{constraints} using regression"

    def value(self, point):
        """In 60 digits at least."""
        with mpmath.workdps(max(mpmath.mp.dps, 60)):
            point, terms = dict(zip(self.typical, map(mpmath.mpf, point), strict=True)), []
            for x, y, weight in (map(mpmath.mpf, row) for row in self.rows):
                size = abs(curve(self.formula, mpmath, x, point) - y)
                terms.append(weight * {"squares": size**2, "robust": mpmath.log(1 + size**2)}.get(self.loss, size))
            return max(terms) if self.loss == "largest" else mpmath.fsum(terms)


def curve(formula, library, x, point):
    return eval(formula.replace("^", "**"), {**vars(library), "x": x, **point})


def _typical(parameters):
    return {name: np.atleast_1d(entry)[0] for name, entry in parameters.items()}


def draw(seed):
    rng = np.random.default_rng(seed)
    formula, parameters = MODELS[seed % len(MODELS)]
    loss = str(rng.choice(list(LOSSES), p=[0.7, 0.12, 0.12, 0.06]))
    x = np.round(rng.uniform(0, 10, rng.choice([6, 10, 25])), rng.choice([0, 1, 3]))
    source, truth = MODELS[rng.integers(len(MODELS))] if rng.random() < 0.2 else (formula, parameters)
    truth = {name: value * rng.uniform(0.7, 1.4) for name, value in _typical(truth).items()}
    y = curve(source, np, x, truth) + rng.choice([0.02, 0.1, 0.3, 2]) * rng.normal(size=len(x))
    weights = rng.integers(1, 5, len(x)) if rng.random() < 0.3 else np.ones(len(x), dtype=int)
    bounds = []
    for entry in parameters.values():
        near = sorted(np.round(np.atleast_1d(entry)[0] * np.array([rng.uniform(-1, 0.9), rng.uniform(1, 4)]), 2))
        choices = [(-_INF, _INF)] * 3 + [(0, _INF), near]
        bounds.append(entry[1:] if isinstance(entry, tuple) else near if loss == "robust" else choices[rng.integers(5)])
    rows = [(f"{a:.3f}", f"{b:.3f}", str(w)) for a, b, w in zip(x, y, weights, strict=True)]
    return Fit(formula, _typical(parameters), np.array(bounds, dtype=float).T, loss, rows)


def local_minima(fit, rng):
    """Feasible points, at which SciPy has ended."""
    x, y, weights = np.array(fit.rows, dtype=float).T

    def residuals(point):
        return np.nan_to_num(curve(fit.formula, np, x, dict(zip(fit.typical, point, strict=True))) - y, nan=1e50).clip(
            -1e50, 1e50
        )

    def loss(point):
        sizes = np.abs(residuals(point))
        return (
            (weights * sizes).max()
            if fit.loss == "largest"
            else weights @ (sizes if is_absolute else np.log1p(sizes**2))
        )

    typical, is_absolute = np.array(list(fit.typical.values()), dtype=float), fit.loss == "absolute"
    for k in range(_STARTS):
        signs = rng.choice([1, 1, -1], len(typical)) if k > 5 else 1
        start = np.clip(typical * signs * np.exp(rng.normal(size=len(typical)) * k / 10), *fit.bounds)
        point = least_squares(lambda p: np.sqrt(weights) * residuals(p), start, bounds=fit.bounds, max_nfev=60).x
        if fit.loss != "squares" and k % 3 == 0:
            point = minimize(loss, point, method="Nelder-Mead", bounds=fit.bounds.T).x
        if np.abs(residuals(point)).max() < 1e6:
            yield np.clip(point, *np.nextafter(fit.bounds, fit.bounds[::-1]))


def _number(q):
    return mpmath.mpf(int(q.numerator)) / int(q.denominator)


def faults(fit, result, rng):
    with np.errstate(all="ignore"), mpmath.workdps(60):
        least = min(map(fit.value, local_minima(fit, rng)), default=mpmath.inf)
        if result.lower is not None and _number(result.lower) > least + 1e-50:
            yield f"SciPy reaches {least}, under the lower bound"
        for point in result.points:
            own = [_number(point[name].low) for name in fit.typical]
            if not ((fit.bounds[0] - 1e-12 <= own) & (own <= fit.bounds[1] + 1e-12)).all():
                yield "its point is outside the bounds"
            if fit.value(own) > _number(result.upper) * (1 + mpmath.mpf(1e-20)) + 1e-25:
                yield "the loss at its point is over the upper bound"


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    fit = draw(seed)
    result = polylang.run(fit.script, timeout=SECONDS)
    return fit.script, result, list(faults(fit, result, np.random.default_rng(seed))), Counter(["problems", fit.loss])
