"""From certified bounds to a result. `names` gives the backend's name for each of the user's variables."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from polylang.algebra.numbers.decimals import Enclosure
from polylang.algebra.numbers.rationals import to_fraction
from polylang.algebra.numbers.real import RealAlgebraic
from polylang.errors import Refusal
from polylang.model.outcome import Bounds
from polylang.model.result import Number, Result
from polylang.model.status import Status


def shown_points(names: Mapping[str, str], bounds: Bounds, exact: bool = False) -> tuple[dict[str, Number], ...]:
    points: list[dict[str, Number]] = [
        {name: RealAlgebraic(point[x].low) if exact else point[x] for name, x in names.items()}
        for point in bounds.points
    ]
    return tuple(sorted(points, key=lambda point: [float(f"{float(x):.8g}") for x in point.values()]))


def optimum_result(blank: Result, names: Mapping[str, str], bounds: Bounds) -> Result:
    low, high = bounds.lower, bounds.upper
    if blank.query == "maximize":
        low, high = (None if end is None else -end for end in (high, low))
    lower_end, upper_end = (None if end is None else to_fraction(end) for end in (low, high))
    result = replace(
        blank,
        status=Status.UNKNOWN,
        method=bounds.method,
        lower=lower_end,
        upper=upper_end,
        points=shown_points(names, bounds),
        count=bounds.count,
        attained=bounds.attained,
    )
    if low is None or high is None:
        return replace(result, reason=None if bounds.lower is None else "no point was proved feasible")
    if low > high:
        raise Refusal("the proved bounds contradict each other")
    if not bounds.is_tight:
        return replace(result, status=Status.BOUNDED)
    result = replace(result, status=Status.OPTIMAL, value=Enclosure(low, high))
    if bounds.attained is False:
        return replace(result, status=Status.UNATTAINED, witness=result.points[0])
    return result
