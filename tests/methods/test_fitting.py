"""Black boxes, against the certified minima of their formulas."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.polynomial import chebyshev

import polylang
from polylang.methods.fitting.fits import Fit, Grid
from polylang.methods.fitting.minimizers import minimizers

EXAMPLE = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "black_boxes.py"))


def nearest(these, those):
    return np.abs(these[:, None] - those).max(axis=2).min(axis=1)


@pytest.mark.parametrize(
    ("name", "half", "count", "evaluations"),
    [
        ("holder_table", 10, 42, 30_000),
        pytest.param("de_jong", 50, 36, 30_000, marks=pytest.mark.slow),
        pytest.param("trefethen", 1, 693, 300_000, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_every_minimum_of_a_landscape(name, half, count, evaluations):
    truth = polylang.run(f"import landscapes; minima {name}(x, y) st [x, y] in [-{half}, {half}] using interval")
    r = polylang.minima(EXAMPLE[name], [(-half, half)] * 2, vectorized=True)
    assert r.count == len(truth.points) == count and r.approximation.evaluations <= evaluations
    assert nearest(truth.to_numpy(), r.to_numpy()).max() < 1e-3


def test_two_minima_at_the_bottom_of_a_flat_well():
    """The derivative is 6x^5 - 6e-8 x, so they are at -0.01 and 0.01, and only 2e-12 deep."""
    r = polylang.minima(lambda x, y: 1 + x**6 - 3e-8 * x**2 + 1e-6 * y**2, [(-1, 1.3)] * 2, vectorized=True)
    assert sorted(round(point["x1"], 4) for point in r.points) == [-0.01, 0.01]


def test_a_level_valley_has_no_strict_minimum():
    assert polylang.minima(lambda x, y: (x - 2 * y) ** 2, [(-1, 1)] * 2, vectorized=True).count == 0


def test_a_narrow_basin_beside_a_kink():
    """Schwefel's function has 7 minima in each variable, one of them between 0 and 20."""
    r = polylang.minima(lambda x: -(x * np.sin(np.sqrt(abs(x)))).sum(axis=0), [(-500, 500)] * 2, vectorized=True)
    assert r.count == 49


def test_a_finer_grid_takes_no_sample_twice():
    seen = []

    def function(x):
        seen.extend(map(tuple, x.T.round(12)))
        return x[0] ** 7 * x[1] ** 2

    grid = Grid(function, [5, 5]).doubled([9, 5])
    assert len(seen) == len(set(seen)) == 45 and grid.fit.at(np.array([[0.5], [-0.3]])) == pytest.approx(0.09 / 128)


def test_all_minimizers_of_a_fit():
    """T_12(x) + T_7(y) has its minima where both are -1."""
    coefficients = np.zeros((13, 8))
    coefficients[12, 0] = coefficients[0, 7] = 1
    found = minimizers(Fit(coefficients, 0), 0)
    truth = np.array([(x, y) for x in chebyshev.chebpts2(13)[1::2] for y in chebyshev.chebpts2(8)[2::2]])
    inside = found.points[found.points[:, 1] > -0.999]
    assert found.are_all and len(truth) == 18
    assert max(nearest(truth, inside).max(), nearest(inside, truth).max()) <= found.reaches.max() < 0.02
