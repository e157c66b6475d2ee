"""Fits. The data and the certified values of the first ones are from NIST's Statistical Reference Datasets."""

import pytest

import polylang

MISRA = """x = [77.6, 114.9, 141.1, 190.8, 239.9, 289.0, 332.8, 378.4, 434.8, 477.3, 536.8, 593.1, 689.1, 760.0]
y = [10.07, 14.73, 17.94, 23.93, 29.61, 35.18, 40.02, 44.82, 50.76, 55.05, 61.01, 66.40, 75.47, 81.78]
"""
BOX_BOD = "x = [1, 2, 3, 5, 7, 10]; y = [109, 149, 149, 191, 213, 224]\n"
RAT = """x = [9, 14, 21, 28, 42, 57, 63, 70, 79]
y = [8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08]
"""


def fitted(data, model, rest="", loss="sum(({} - y[i])^2 for i in 1..len(y))"):
    return polylang.run(f"{data}minimize {loss.format(model)} {rest}")


@pytest.mark.parametrize(
    ("data", "model", "value", "b"),
    [
        (MISRA, "a*(1 - exp(-b*x[i]))", 1.2455138894e-1, 5.5015643181e-4),
        (BOX_BOD, "a*(1 - exp(-b*x[i]))", 1.1680088766e3, 5.4723748542e-1),
        pytest.param(RAT, "a/(1 + exp(b - c*x[i]))", 8.0565229338, 2.6180768402, marks=pytest.mark.slow),
    ],
    ids=["Misra1a", "BoxBOD", "Rat42"],
)
def test_reference_fits_need_no_bounds(data, model, value, b):
    result = fitted(data, model)
    assert (result.status, result.method, result.count) == ("optimal", "regression", 1)
    assert (float(result.value), float(result.points[0]["b"])) == pytest.approx((value, b), rel=1e-10)
    assert result.upper - result.lower < 1e-28 * value
