"""Fits with no bounds but those in their names, as whole processes, beside SciPy's `least_squares` from 20 starts.

The data are drawn from a fixed seed and read from a file. The last two show how the time grows with the rows.
"""

from __future__ import annotations

import argparse
import re
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import timing
from convex import processor_seconds
from scipy.optimize import least_squares

STARTS = 20


class Model(NamedTuple):
    formula: str
    truth: dict[str, float]
    noise: float
    rows: int = 40
    constraints: str = ""

    def curve(self, x: np.ndarray, parameters: np.ndarray) -> np.ndarray:
        names = {**vars(np), "x": x, **dict(zip(self.truth, parameters, strict=True))}
        return np.asarray(eval(self.formula.replace("^", "**"), names))


DECAY = Model("a*exp(-b*x) + c", {"a": 3, "b": 0.6, "c": 1}, 0.05)
MODELS = {
    "decay with an offset": DECAY,
    "Michaelis-Menten": Model("a*x/(b + x)", {"a": 12, "b": 2}, 0.3),
    "power law": Model("a*x^b", {"a": 2, "b": 1.5}, 0.3),
    "Arrhenius": Model("a*exp(-b/(300 + 10*x))", {"a": 1e9, "b": 6000}, 3),
    "Hill, b > 0": Model("a*x^c/(b^c + x^c)", {"a": 10, "b": 3, "c": 2}, 0.2, constraints="b > 0"),
    "logistic growth": Model("a/(1 + exp(-b*(x - c)))", {"a": 100, "b": 1.4, "c": 4}, 2),
    "Gompertz": Model("a*exp(-b*exp(-c*x))", {"a": 100, "b": 5, "c": 0.6}, 1.5),
    "Gaussian peak": Model("a*exp(-(x - b)^2/(2*c^2))", {"a": 5, "b": 4, "c": 1.2}, 0.1),
    "two exponentials": Model("a*exp(-b*x) + c*exp(-d*x)", {"a": 3, "b": 2, "c": 1, "d": 0.3}, 0.02),
    "sinusoid, b in [0, 5]": Model("a*sin(b*x + c) + d", {"a": 2, "b": 1.7, "c": 1, "d": 1}, 0.2, 40, "b in [0, 5]"),
    "decay, 1,000 rows": DECAY._replace(rows=1000),
    "decay, 10,000 rows": DECAY._replace(rows=10_000),
}


def by_scipy(model: Model, x: np.ndarray, y: np.ndarray, random: np.random.Generator) -> float:
    starts = np.array(list(model.truth.values())) * np.exp(random.normal(size=(STARTS, len(model.truth))) / 2)
    with np.errstate(all="ignore"):
        fits = [least_squares(lambda p: model.curve(x, p) - y, start, x_scale="jac", ftol=1e-14) for start in starts]
    return float(min(2 * fit.cost for fit in fits))


def script(model: Model, data: Path) -> str:
    row = re.sub(r"\bx\b", "x[i]", model.formula)
    return f"""x = read("{data}", column="x"); y = read("{data}", column="y")
minimize sum(({row} - y[i])^2 for i in 1..len(y)){" subject to " * bool(model.constraints)}{model.constraints}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="the beginnings of their names; all by default")
    names = tuple(parser.parse_args().models) or ("",)
    timing.table("model", "rows", "processor s", "answer", "relative difference from SciPy")
    for name, model in ((name, model) for name, model in MODELS.items() if name.startswith(names)):
        random, x = np.random.default_rng(0), np.linspace(0.25, 10, model.rows).round(4)
        y = (model.curve(x, np.array(list(model.truth.values()))) + model.noise * random.normal(size=len(x))).round(4)
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(data := Path(folder, "data.csv"), np.array([x, y]).T, "%.4f", ",", header="x,y", comments="")
            start = processor_seconds()
            *_, answer = timing.polylang(script(model, data), limit=120)[1]
            seconds = processor_seconds() - start
        value = float(answer["value"]["decimal"]) if answer.get("value") else np.nan
        difference = abs(value / by_scipy(model, x, y, random) - 1)
        timing.row(name, f"{model.rows:,}", seconds, timing.verdict(answer)[1], f"{difference:.0e}")


if __name__ == "__main__":
    main()
