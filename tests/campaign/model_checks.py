"""Branch and bound's answer to a generated model, against enumeration, samples, exact algebra and SCIP."""

import math
import sys
from fractions import Fraction
from pathlib import Path

from generated_models import TIE

sys.path.append(str(Path(__file__).parents[2] / "benchmarks"))

_SAMPLES, _LARGEST_ENUMERATION, _SCIP_SECONDS = 60, 1000, 2
_OF_AN_ENCLOSURE = Fraction(1, 10**20)


def _ends(number):
    return number.interval if number.interval[1] - number.interval[0] < TIE else _narrow(number)


def _narrow(number):
    """An exact number's isolating interval may be wide; its digits are not."""
    if not hasattr(number, "minpoly"):
        return number.interval
    middle = Fraction(number.decimal(60))
    return middle - abs(middle) * TIE, middle + abs(middle) * TIE


def bounds(result):
    """On the least goal, which is infinite if there is no point."""
    if result.status == "infeasible" or result.count == 0:
        return math.inf, math.inf
    if result.query != "minimize":
        return -math.inf, 0 if result.points else math.inf
    if result.status == "unbounded":
        return -math.inf, -math.inf
    if result.guarantee == "exact":
        return _ends(result.value)
    return -math.inf if result.lower is None else result.lower, math.inf if result.upper is None else result.upper


def points(model, result):
    return [{name: sum(_ends(x)) / 2 / model.units.get(name, 1) for name, x in p.items()} for p in result.points]


def _is_below(a, b):
    return a < b and (math.isinf(a) or math.isinf(b) or b - a > 100 * TIE * (1 + abs(b)))


def point_faults(model, result):
    """A point at the edge of a function's domain may be put just outside by rounding, unless it is rational."""
    for point, given in zip(points(model, result), result.points, strict=True):
        goal = model.goal_at(point, _OF_AN_ENCLOSURE)
        is_rational = all(x.interval[0] == x.interval[1] for x in given.values())
        if goal is None and (is_rational or not _has_edges(model)):
            yield "its point is not feasible"
        elif (
            goal is not None
            and result.attained is not False
            and goal > bounds(result)[1] + 1e-9 * (model.scale + abs(goal))
        ):
            yield "its point is worse than its upper bound"


def _has_edges(model):
    return any(word in repr([model.objective, model.constraints]) for word in ("'^'", "'log'", "'>'"))


def can_enumerate(model):
    return model.is_finite and math.prod(high - low + 1 for _, low, high, _ in model.variables) <= _LARGEST_ENUMERATION


def enumeration_faults(model, result):
    goals = [(goal, point) for point in model.all_points() if (goal := model.goal_at(point)) is not None]
    least, (lower, upper) = min((goal for goal, _ in goals), default=math.inf), bounds(result)
    if _is_below(least, lower) or _is_below(upper, least):
        yield f"enumeration gives {float(least)}"
    best = [point for goal, point in goals if not _is_below(least, goal)]
    if result.count is not None and (result.count != len(best) or any(p not in best for p in points(model, result))):
        yield f"enumeration finds {len(best)} optimal points"


def sample_faults(model, result, rng):
    for point in (model.sample(rng) for _ in range(_SAMPLES)):
        if (goal := model.goal_at(point, slack=0)) is not None and _is_below(goal, bounds(result)[0]):
            yield f"the sample {point} is lower"
            return


def exact_faults(exact, result):
    (low, high), (lower, upper) = bounds(exact), bounds(result)
    if result.query != "minimize" and exact.points:
        low = high = 0
    if _is_below(high, lower) or _is_below(upper, low):
        yield f"exact algebra gives {float(low)}"
    if result.status in ("optimal", "unattained") and result.status != exact.status:
        yield f"exact algebra says {exact.status}"
    if None not in (exact.count, result.count) and exact.count != result.count:
        yield f"exact algebra counts {exact.count}"


def _has_odd_roots(trees):
    """SCIP takes those only of numbers that are not negative."""
    inner = [tree for tree in trees if isinstance(tree, tuple)]
    is_one = any(tree[0] == "^" and Fraction(tree[2]).denominator in (3, 5) for tree in inner)
    return is_one or any(map(_has_odd_roots, inner))


def by_scip(model):
    """On the well-scaled twin. None if SCIP lacks one of its operations, or does not finish."""
    from by_scip import solve

    said = repr([model.objective, model.constraints])
    if (
        model.kind != "minimize"
        or _has_odd_roots([model.objective, *model.constraints])
        or any(word in said for word in ("'or'", "'!='", "'>'", "tan"))
    ):
        return None
    description = {"variables": model.variables, "objective": model.objective, "constraints": model.constraints}
    answer = solve(description, _SCIP_SECONDS)
    return answer if answer["status"] in ("optimal", "infeasible") else None


def agrees_with_scip(model, result, answer):
    lower, upper = (float(end / model.scale) for end in bounds(result))
    value = answer.get("value", math.inf)
    room = 0 if math.isinf(value) else 1e-4 * (1 + abs(value))
    return lower - room <= value <= upper + room


def scip_faults(model, result, answer):
    """SCIP's point may be outside by its tolerance. It refutes a bound only if it is feasible, or all but."""
    if "point" not in answer:
        return
    point = {}
    for name, low, high, is_integer in model.variables:
        x = min(max(answer["point"][name], low), high)
        point[name] = Fraction(round(x) if is_integer else x)
    if (goal := model.goal_at(point, slack=0)) is not None and _is_below(goal, bounds(result)[0]):
        yield "SCIP's point is feasible, and lower"
    elif (goal := model.goal_at(point, Fraction(1, 10**12))) is not None:
        room = Fraction(1, 100) * (model.scale + abs(goal))
        yield from ["SCIP's point is all but feasible, and far lower"] * (goal + room < bounds(result)[0])
