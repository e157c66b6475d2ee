"""No rule of the search for a best fit may lose a point, however far out it is or near to a singularity."""

import pkgutil

import fit_problems
import mpmath
import numpy as np
import pytest
from judges import judge_fit
from programs import query_of

from polylang.execution.races import Budget
from polylang.methods.regression.cells import Cells
from polylang.methods.regression.reading import model_of
from polylang.methods.regression.search import ProjectedSearch
from polylang.questions.solving import with_domains_settled
from polylang.reductions.presolve.problems import presolved

MODELS = len(fit_problems.MODELS)


def best_linear_parameters(fit, linear, others):
    """Of least squares, by the normal equations in many digits; then moved within their bounds."""

    def column(chosen):
        point = others | {name: int(name == chosen) for name in linear}
        return mpmath.matrix([fit_problems.curve(fit.formula, mpmath, mpmath.mpf(x), point) for x, _, _ in fit.rows])

    offset, weights = column(None), mpmath.diag([int(w) for *_, w in fit.rows])
    matrix = mpmath.matrix([list(column(name) - offset) for name in linear]).T
    right = mpmath.matrix([y for _, y, _ in fit.rows]) - offset
    best = mpmath.lu_solve(matrix.T * weights * matrix, matrix.T * weights * right)
    bounds = dict(zip(fit.typical, np.nextafter(fit.bounds, fit.bounds[::-1]).T, strict=True))
    return {name: min(max(x, bounds[name][0]), bounds[name][1]) for name, x in zip(linear, best, strict=True)}


def random_point(fit, model, rng):
    """All its parameters, and the loss there; None if that is undefined or out of reach."""
    typical = np.array(list(fit.typical.values()), dtype=float)
    x = (
        typical
        * rng.choice([1, 1, -1], len(typical))
        * 10 ** (rng.normal(size=len(typical)) * rng.choice([0.03, 0.5, 2]))
    )
    linear = [name for name in model.linear if name not in model.products]
    x = np.clip(x, *np.nextafter(fit.bounds, fit.bounds[::-1]))
    point = {name: mpmath.mpf(value) for name, value in zip(fit.typical, x, strict=True) if name not in linear}
    if np.abs(x).max() > 30 and "exp(-b*exp" in fit.formula:  # mpmath would take minutes
        return None
    try:
        point |= best_linear_parameters(fit, linear, point) if linear else {}
        loss = fit.value([point[name] for name in fit.typical])
        point |= {name: point[name] * point[factor] for name, factor in model.products.items()}
    except (ZeroDivisionError, TypeError, OverflowError):
        return None
    is_real = not any(mpmath.im(fit_problems.curve(fit.formula, mpmath, mpmath.mpf(x), point)) for x, *_ in fit.rows)
    return (point, loss) if is_real and loss < 1e50 else None


def cell_around(search, point, rng):
    """Its sides are thin, or wide, or reach to zero or to infinity."""
    root, model = search.frontier.batches[0], search.model
    box = root.ends
    box[:, : len(model.searched), 0] = [float(point[name]) for name in model.searched]
    search._narrowed(box)
    own = box[:, : len(root.cuts)]
    factors = 1 + 10 ** (rng.uniform(-1, 0, own.shape) + rng.choice([-5, -2, -1, 0.5]))
    factors[rng.random(own.shape) < rng.choice([0, 0.3])] = np.inf
    own *= np.where((own > 0) == np.reshape([False, True], (2, 1, 1)), factors, 1 / factors)
    low, high = np.fmax(box[0], root.low), np.fmin(box[1], root.high)
    return Cells(low, high, root.bound.copy(), root.error, root.blame, root.cuts)


def lost_points(seed, tries):
    fit, rng = fit_problems.draw(seed), np.random.default_rng(seed)
    problem = presolved(with_domains_settled(query_of(fit.script), Budget()))
    with np.errstate(all="ignore"), mpmath.workdps(400):
        search = ProjectedSearch(problem, model := model_of(problem))
        search.finder.descend_from = lambda _: False
        for point, loss in filter(None, (random_point(fit, model, rng) for _ in range(tries))):
            search.finder.upper = float(loss - mpmath.mpf(str(model.constant))) * (1 + 1e-14)
            ends = search.parameters_of(search.contract(cell := cell_around(search, point, rng)))
            if not ends.size or not all(
                a <= point[x] <= b for x, (a, b) in zip(model.parameters, ends[..., 0].T, strict=True)
            ):
                yield fit.formula, fit.loss, cell.ends[..., 0].T.tolist()


@pytest.mark.parametrize("seed", [0, 3, 10, 13])
def test_a_point_that_is_good_enough_stays_in_its_box(seed):
    assert not list(lost_points(seed, 6))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(MODELS, 3 * MODELS))
def test_many_points_stay_in_their_boxes(seed):
    assert not list(lost_points(seed, 25))


@pytest.mark.parametrize("seed", [2])
def test_fits_against_many_starts(seed):
    verdict = judge_fit(seed)
    assert not verdict.faults and verdict.tally["settled"]


def narrower(function):
    return lambda *arguments: function(*arguments) / 4


def higher(function):
    return lambda *arguments: function(*arguments) * 1.5


@pytest.mark.slow
@pytest.mark.parametrize(("target", "change"), [("linearization._radius", narrower), ("cones._proved", higher)])
def test_an_unsafe_bound_is_caught(target, change, monkeypatch):
    place = f"polylang.methods.regression.{target}"
    monkeypatch.setattr(place, change(pkgutil.resolve_name(place)))
    assert any(list(lost_points(seed, 25)) for seed in range(8))
