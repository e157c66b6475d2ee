"""Textbook convex models, most from Boyd and Vandenberghe (2004), beside Clarabel under CVXPY, as whole processes.

The data are drawn from a fixed seed, have four decimals, and are read from files. Name some models, or `large`.
"""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import timing

Data = Mapping[str, np.ndarray]


class Model(NamedTuple):
    data: Callable[[np.random.Generator], Data]
    script: str
    peer: str
    """For CVXPY: its variables, the problem's `goal`, and any `rows`."""


def regression(rows: int, columns: int) -> Callable[[np.random.Generator], Data]:
    def draw(random: np.random.Generator) -> Data:
        A, x = random.normal(size=(rows, columns)), random.normal(size=columns) * (random.random(columns) < 0.5)
        scores = A @ x / columns**0.5 + random.logistic(size=rows)
        return {
            "A": A,
            "b": A @ x + random.normal(size=rows),
            "y": 1.0 * (scores > 0),
            "c": random.normal(size=columns),
        }

    return draw


def returns(periods: int, assets: int) -> Callable[[np.random.Generator], Data]:
    def draw(random: np.random.Generator) -> Data:
        loadings = random.normal([[1], [0], [0], [0], [0]], 0.4, (5, assets))  # the market, and four other factors
        common = random.normal(size=(periods, 5)) @ loadings / 25
        return {"R": common + random.normal(random.uniform(0, 0.02, assets), 0.03, (periods, assets))}

    return draw


def factors(assets: int, count: int) -> Callable[[np.random.Generator], Data]:
    return lambda random: {
        "F": random.normal(0, 0.05, (assets, count)),
        "d": random.uniform(0.01, 0.1, assets),
        "mu": random.uniform(0, 0.1, assets),
    }


def positive(rows: int, columns: int) -> Callable[[np.random.Generator], Data]:
    def draw(random: np.random.Generator) -> Data:
        A = random.uniform(0.05, 1, (rows, columns))
        return {"A": A, "b": A @ random.dirichlet(np.ones(columns)), "c": random.uniform(0.1, 2, columns)}

    return draw


def logistic(rows: int, columns: int, penalty: str = "dot(x, x)", peer: str = "sum_squares(x)") -> Model:
    return Model(
        regression(rows, columns),
        f"var x[1..{columns}]; z = A*x\nminimize sum(log(1 + exp(z[i])) - y[i]*z[i] for i in 1..{rows}) + 2*{penalty}",
        f"x = Variable({columns}); goal = Minimize(sum(logistic(A @ x)) - y @ A @ x + 2 * {peer})",
    )


def markowitz(periods: int, assets: int) -> Model:
    return Model(
        returns(periods, assets),
        f"var w[1..{assets}] in [0, 0.1]; S = cov(R)\nminimize w'*S*w subject to sum(w) == 1, dot(mean(R), w) >= 0.012",
        f"w = Variable({assets}); goal = Minimize(quad_form(w, np.cov(R.T), True))\n"
        "rows = [w >= 0, w <= 0.1, sum(w) == 1, R.mean(axis=0) @ w >= 0.012]",
    )


def factor_model(assets: int, count: int) -> Model:
    return Model(
        factors(assets, count),
        f"var w[1..{assets}] >= 0; f = F'*w\n"
        f"maximize dot(mu, w) - 5*(dot(f, f) + sum(d[i]*w[i]^2 for i in 1..{assets})) subject to sum(w) == 1",
        f"w = Variable({assets}); goal = Maximize(mu @ w - 5 * (sum_squares(F.T @ w) + d @ square(w)))\n"
        "rows = [w >= 0, sum(w) == 1]",
    )


TEXTBOOK = {
    "least squares, not negative": Model(
        regression(200, 30),
        "var x[1..30] >= 0; r = A*x - b; minimize dot(r, r)",
        "x = Variable(30); goal = Minimize(sum_squares(A @ x - b)); rows = [x >= 0]",
    ),
    "lasso": Model(
        regression(100, 50),
        "var x[1..50]; minimize norm(A*x - b)^2/2 + 10*norm(x, 1)",
        "x = Variable(50); goal = Minimize(sum_squares(A @ x - b) / 2 + 10 * norm1(x))",
    ),
    "group lasso": Model(
        regression(60, 20),
        "var x[1..20]; r = A*x - b; minimize dot(r, r) + 150*sum(norm(x[4k - 3..4k]) for k in 1..5)",
        "x = Variable(20); goal = Minimize(sum_squares(A @ x - b) + 150 * sum(norm(reshape(x, (4, 5), 'F'), axis=0)))",
    ),
    "Huber regression": Model(
        regression(200, 10),
        "var x[1..10]; minimize sum(r^2 - max(abs(r) - 1, 0)^2 for r in A*x - b)",
        "x = Variable(10); goal = Minimize(sum(huber(A @ x - b)))",
    ),
    "support vectors": Model(
        regression(300, 20),
        "var x[1..20], t; z = A*x + t; minimize dot(x, x)/2 + sum(max(0, 1 - (2y[i] - 1)*z[i]) for i in 1..300)",
        "x, t = Variable(20), Variable()\n"
        "goal = Minimize(sum_squares(x) / 2 + sum(pos(1 - multiply(2 * y - 1, A @ x + t))))",
    ),
    "total variation": Model(
        lambda random: {"b": np.repeat(random.normal(size=10), 50) + random.normal(0, 0.3, 500)},
        "var x[1..500]; minimize sum((x[i] - b[i])^2 for i in 1..500) + 3*sum(abs(x[i + 1] - x[i]) for i in 1..499)",
        "x = Variable(500); goal = Minimize(sum_squares(x - b) + 3 * tv(x))",
    ),
    "3-norm approximation": Model(
        regression(100, 10),
        "var x[1..10]; minimize norm(A*x - b, 3)",
        "x = Variable(10); goal = Minimize(pnorm(A @ x - b, 3))",
    ),
    "robust linear program": Model(
        regression(40, 20),
        "var x[1..20]; minimize dot(c, x) subject to dot(A[i, :], x) + 0.2*norm(x) <= 1 for i in 1..40",
        "x = Variable(20); goal = Minimize(c @ x); rows = [A @ x + 0.2 * norm(x) <= 1]",
    ),
    "facility location": Model(
        regression(100, 2),
        "minimize sum(norm([u, v] - A[i, :]) for i in 1..100)",
        "x = Variable(2); goal = Minimize(sum([norm(x - a) for a in A]))",
    ),
    "smallest ball": Model(
        regression(100, 5),
        "var x[1..5]; minimize max(norm(x - A[i, :]) for i in 1..100)",
        "x = Variable(5); goal = Minimize(max(hstack([norm(x - a) for a in A])))",
    ),
    "Markowitz": markowitz(250, 100),
    "Markowitz, few periods": markowitz(60, 150),
    "bounded risk": Model(
        returns(120, 50),
        "var w[1..50] >= 0; maximize dot(mean(R), w) subject to sum(w) == 1, sqrt(w'*cov(R)*w) <= 0.03",
        "w = Variable(50); goal = Maximize(R.mean(axis=0) @ w)\n"
        "rows = [w >= 0, sum(w) == 1, quad_form(w, np.cov(R.T)) <= 0.0009]",
    ),
    "Sharpe ratio": Model(
        returns(120, 50),
        "var w[1..50] >= 0; maximize dot(mean(R), w)/sqrt(w'*cov(R)*w) subject to sum(w) == 1",
        "w = Variable(50); goal = Maximize(R.mean(axis=0) @ w); rows = [w >= 0, quad_form(w, np.cov(R.T)) <= 1]",
    ),
    "factor model": factor_model(200, 10),
    "log-optimal investment": Model(
        returns(200, 20),
        "var w[1..20] >= 0; g = R*w; maximize sum(log(1 + g[t]) for t in 1..200) subject to sum(w) == 1",
        "w = Variable(20); goal = Maximize(sum(log(1 + R @ w))); rows = [w >= 0, sum(w) == 1]",
    ),
    "logistic regression": logistic(1000, 20),
    "sparse logistic regression": logistic(300, 30, "norm(x, 1)", "norm1(x)"),
    "Poisson regression": Model(
        regression(300, 10),
        "var x[1..10]; z = A*x; minimize sum(exp(z[i]) - 3y[i]*z[i] for i in 1..300)",
        "x = Variable(10); goal = Minimize(sum(exp(A @ x)) - 3 * y @ A @ x)",
    ),
    "analytic centre": Model(
        regression(200, 50),
        "var x[1..50]; z = A*x; minimize -sum(log(1 - z[i]) for i in 1..200)",
        "x = Variable(50); goal = Minimize(-sum(log(1 - A @ x)))",
    ),
    "log-sum-exp": Model(
        regression(100, 20),
        "var x[1..20]; z = A*x + b; minimize log(sum(exp(z[i]) for i in 1..100))",
        "x = Variable(20); goal = Minimize(log_sum_exp(A @ x + b))",
    ),
    "maximum entropy": Model(
        positive(30, 100),
        "var p[1..100] >= 0; minimize sum(p[i]*log(p[i]) for i in 1..100) subject to A*p == b, sum(p) == 1",
        "p = Variable(100); goal = Minimize(-sum(entr(p))); rows = [A @ p == b, sum(p) == 1]",
    ),
    "entropic transport": Model(
        positive(20, 20),
        "var P[1..20, 1..20]\nminimize dot(A, P) - sum(entropy(P[i, j]) for i in 1..20 for j in 1..20)/10 "
        "subject to sum(P[i, :]) == 1 for i in 1..20, sum(P[:, j]) == 1 for j in 1..20",
        "P = Variable((20, 20)); goal = Minimize(sum(multiply(A, P)) - sum(entr(P)) / 10)\n"
        "rows = [sum(P, axis=0) == 1, sum(P, axis=1) == 1]",
    ),
    "water-filling": Model(
        positive(1, 100),
        "var x[1..100] >= 0; maximize sum(log2(c[i] + x[i]) for i in 1..100) subject to sum(x) == 10",
        "x = Variable(100); goal = Maximize(sum(log(c + x)) / np.log(2)); rows = [x >= 0, sum(x) == 10]",
    ),
    "power and bandwidth": Model(
        positive(2, 20),
        "var p[1..20] >= 0, w[1..20] >= 0.01\n"
        "maximize sum(A[1, i]*w[i]*log(1 + c[i]*p[i]/w[i]) for i in 1..20) subject to sum(p) == 1, sum(w) == 1",
        "p, w = Variable(20), Variable(20); goal = Maximize(-A[0] @ rel_entr(w, w + multiply(c, p)))\n"
        "rows = [p >= 0, w >= 0.01, sum(p) == 1, sum(w) == 1]",
    ),
    "geometric mean": Model(
        positive(10, 20),
        "var x[1..20] >= 0; maximize prod(x)^(1/20) subject to A*x <= b",
        "x = Variable(20); goal = Maximize(geo_mean(x)); rows = [A @ x <= b]",
    ),
    "queueing delay": Model(
        positive(1, 30),
        "var f[1..30] >= 0\n"
        "minimize sum(f[i]/(c[i] - f[i]) for i in 1..30) subject to sum(f) == 15, f[i] <= c[i] for i in 1..30",
        "f = Variable(30); goal = Minimize(c @ inv_pos(c - f) - 30); rows = [f >= 0, sum(f) == 15]",
    ),
    "power control": Model(
        positive(10, 10),
        "var p[1..10] in [0.01, 5]\n"
        "minimize max((c[i] + sum(A[i, j]*p[j] for j in 1..10 if j != i))/(10p[i]) for i in 1..10)",
        "p = Variable(10); rows = [p >= np.log(0.01), p <= np.log(5)]\n"
        "noise = [c[i] * exp(-p[i]) + np.delete(A[i], i) @ exp(p[np.arange(10) != i] - p[i]) for i in range(10)]\n"
        "goal = Minimize(max(hstack(noise)) / 10)",
    ),
    "optimal control": Model(
        lambda random: {"b": random.normal(0, 0.1, 100)},
        "var x[0..100], v[0..100]; var u[0..99] in [-1, 1]\n"
        "minimize sum(x[t]^2 + u[t - 1]^2/10 for t in 1..100) subject to x[0] == 5, v[0] == 0, "
        "x[t + 1] == x[t] + v[t]/10 for t in 0..99, v[t + 1] == 0.98v[t] + u[t]/10 + b[t + 1] for t in 0..99",
        "x, v, u = Variable(101), Variable(101), Variable(100)\n"
        "goal = Minimize(sum_squares(x[1:]) + sum_squares(u) / 10)\n"
        "rows = [abs(u) <= 1, x[0] == 5, v[0] == 0]\n"
        "rows += [x[1:] == x[:-1] + v[:-1] / 10, v[1:] == 0.98 * v[:-1] + u / 10 + b]",
    ),
}
LARGE = {
    "logistic regression, 10,000 by 50": logistic(10_000, 50),
    "Markowitz, 1,000 assets, 1,200 periods": markowitz(1200, 1000),
    "Markowitz, 1,000 assets, 250 periods": markowitz(250, 1000),
    "factor model, 1,000 assets, 20 factors": factor_model(1000, 20),
    "least squares, 2,000 by 50": Model(
        regression(2000, 50),
        "var x[1..50] >= 0; r = A*x - b; minimize dot(r, r)",
        "x = Variable(50); goal = Minimize(sum_squares(A @ x - b)); rows = [x >= 0]",
    ),
}


def written(model: Model, folder: Path) -> tuple[str, str]:
    """Our script and the peer's, which read the data from this folder."""
    ours, theirs = [], ["import numpy as np", "from cvxpy import *", "rows = []"]
    for name, array in model.data(np.random.default_rng(0)).items():
        np.savetxt(path := folder / f"{name}.csv", array, "%.4f", ",")
        ours.append(f'{name} = read("{path}")' if array.ndim > 1 else f'{name} = entries(read("{path}"))')
        theirs.append(f"{name} = np.loadtxt('{path}', delimiter=',', ndmin={array.ndim})")
    solve = "print(Problem(goal, rows).solve('CLARABEL', max_threads=1))"
    return "\n".join([*ours, model.script]), "\n".join([*theirs, model.peer, solve])


def processor_seconds() -> float:
    """The time that the processes which have ended so far have used, all together."""
    return os.times().children_user + os.times().children_system


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="the beginnings of their names; the textbook's by default")
    names = parser.parse_args().models
    chosen = {name: model for name, model in (TEXTBOOK | LARGE).items() if name.startswith(tuple(names))}
    timing.table("model", "polylang, processor s", "Clarabel, processor s", "answer", "relative difference")
    for name, model in (LARGE if names == ["large"] else chosen or TEXTBOOK).items():
        with tempfile.TemporaryDirectory() as folder:
            ours, theirs = written(model, Path(folder))
            start = processor_seconds()
            *_, answer = timing.polylang(ours, limit=120)[1]
            seconds = processor_seconds() - start
            printed = timing.timed([sys.executable, "-"], theirs)[1]
            peer_seconds = processor_seconds() - start - seconds
        value = float(answer["value"]["decimal"]) if answer.get("value") else np.nan
        difference = abs(value / float(printed or "nan") - 1)
        timing.row(
            name, seconds, peer_seconds, f"{timing.verdict(answer)[1]}, by {answer.get('method')}", f"{difference:.0e}"
        )
    print(f"\nThe largest process took {timing.peak_gigabytes():.2f} GB.")


if __name__ == "__main__":
    main()
