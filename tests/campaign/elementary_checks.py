"""What mpmath says of an answer to an elementary problem. NumPy only finds the places at which to look."""

import contextlib
import itertools
import operator

import mpmath
import numpy as np
from formula_values import DIGITS, OutOfReach, Undefined, divisors, is_within_its_roots, precise, rough
from mpmath import mpf

_RELATIONS = {">=": operator.ge, ">": operator.gt, "!=": operator.ne, "==": operator.eq}
_SLACK = mpf(10) ** -9  # for a listed point: a cube root of its 30 digits leaves 10
_TINY = mpf(10) ** -60
_WINDOW = 12
_FAR = np.geomspace(_WINDOW, 1e6, 300)
_MOST_LOOKS = 12
_HALVINGS = 210  # to within _TINY, or a root on the edge of a strict inequality could seem to be inside it


def _axis(count, has_tails=True):
    """The offset keeps it off the points that are special."""
    middle = np.linspace(-_WINDOW, _WINDOW, count) + 1e-3 / np.sqrt(7)
    near = np.geomspace(1e-9, 1e-3, 20) if count > 1000 else []
    parts = [middle, *(x + side * np.array(near) for x in (-1, 0, 1, np.pi / 2, np.pi) for side in (-1, 1))]
    return np.unique(np.concatenate([*parts, *([-_FAR, _FAR] if has_tails else [])]))


def _number(x):
    low, high = x.interval
    text = getattr(x, "text", None)
    return precise(text) if text else mpf(x.decimal(35)) if low != high else mpf(low.numerator) / low.denominator


def _fraction(q):
    return mpf(q.numerator) / q.denominator


def _bisected(f, low, high):
    is_rising = f(low) < 0
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if (f(middle) < 0) == is_rising else (low, middle)
    return low


def _lowest_between(f, low, high):
    """By golden sections."""
    share = (3 - mpmath.sqrt(5)) / 2
    x = low + share * (high - low)
    best = f(x)
    for _ in range(150):
        trial = x + share * ((high if high - x > x - low else low) - x)
        if (value := f(trial)) < best:
            low, high, x, best = (x, high, trial, value) if trial > x else (low, x, trial, value)
        else:
            low, high = (low, trial) if trial > x else (trial, high)
    return x


class Check:
    def __init__(self, problem, result):
        self.problem, self.result, self.names = problem, result, problem.names
        self.sense = -1 if problem.kind.startswith("max") else 1
        self.equation = next((f for f, relation in problem.constraints if relation == "=="), None)
        with mpmath.workdps(DIGITS):
            self.listed = [self._point(point) for point in result.points]

    def _point(self, point):
        return {name: _number(x) for name, x in point.items()}

    def _goal(self, point):
        return self.sense * precise(self.problem.target, point)

    def _is_feasible(self, point, slack=0):
        """With no slack it is sure, but for an equation, which the caller has solved."""
        try:
            self._goal(point)
            values = [(precise(f, point), relation) for f, relation in self.problem.constraints]
        except OutOfReach:
            if slack:
                raise
            return False
        except Undefined:
            return False
        allowed = {"==": _SLACK, ">=": slack}
        return all(abs(v) <= allowed.get(r, -1) or (abs(v) > _TINY and _RELATIONS[r](v, 0)) for v, r in values)

    def _rough_goal(self, at):
        values = self.sense * rough(self.problem.target, at)
        for f, relation in (c for c in self.problem.constraints if c[1] != "=="):
            values = np.where(_RELATIONS[relation](np.nan_to_num(rough(f, at), nan=-1), 0), values, np.nan)
        return values

    def _translates(self, i, reach):
        """Of the i-th point, by its family's shifts, each with what that adds to its value."""
        if not (family := self.result.family):
            yield self.listed[i], 0
            return
        shifts = {name: shift.text for name, shift in family.shifts[i].items()}
        rise = family.value_shifts[i] if family.value_shifts else None
        ranges = [range(-reach, reach + 1)] * len(family.integers) + [range(reach + 1)] * len(family.naturals)
        for counts in itertools.product(*ranges):
            at = dict(zip([*family.integers, *family.naturals], map(mpf, counts), strict=True))
            moved = {name: x + precise(shifts.get(name, "0"), at) for name, x in self.listed[i].items()}
            yield moved, precise(rise.text, at) if rise else 0

    def _is_listed(self, point):
        everyone = (p for i in range(len(self.listed)) for p, _ in self._translates(i, 80 // len(self.names) ** 3))
        return any(all(abs(point[name] - p[name]) < 1e-7 for name in self.names) for p in everyone)

    def _number_faults(self):
        """Each closed form lies between its number's bounds, which may be closer together than mpmath's error."""
        points = [*self.result.points, self.result.witness or {}]
        for x in [self.result.value, *self.result.values, *(x for point in points for x in point.values())]:
            if getattr(x, "text", None):
                (low, high), slack = map(_fraction, x.interval), abs(_number(x)) * _TINY
                yield from [f"{x.text} is not {x.decimal(20)}"] * (not low - slack <= _number(x) <= high + slack)

    def _value_faults(self, i, point, rise):
        result, kind = self.result, self.problem.kind
        if kind == "prove" and self._goal(point) > (_SLACK if self.problem.relation == ">" else -_TINY):
            yield "the claim holds at the counterexample"
        elif result.status in ("optimal", "solved"):
            stated = 0 if kind == "solve" else _number(result.values[i] if result.values else result.value) + rise
            if abs(self.sense * self._goal(point) - stated) > (_SLACK if result.count else 1e-5) * (1 + abs(stated)):
                yield f"the value at {point} is {self.sense * self._goal(point)}"

    def _point_faults(self):
        if self.result.witness:
            witness = self._point(self.result.witness)
            is_moderate = all(not x or 1e-8 < abs(x) < 1e8 for x in witness.values())
            yield from ["the witness is not feasible"] * (is_moderate and not self._is_feasible(witness, _SLACK))
            return
        for i in range(len(self.listed)):
            for point, rise in self._translates(i, 2):
                is_feasible = self._is_feasible(point, _SLACK)
                yield from self._value_faults(i, point, rise) if is_feasible else [f"{point} is not feasible"]
        for a, b in itertools.combinations(self.listed[:40] * (self.result.count is not None), 2):
            if all(abs(a[name] - b[name]) < 1e-25 for name in self.names):
                yield f"{a} is listed twice"

    def _curve(self):
        """Rough points of the equation's curve, each with the step in y within which it lies."""
        x, y = np.meshgrid(_axis(801, False), _axis(401, False), indexing="ij")
        signs = np.sign(rough(self.equation, {"x": x, "y": y}))
        crossed = signs[:, :-1] * signs[:, 1:] < 0
        x, low, high = x[:, 1:][crossed], y[:, :-1][crossed], y[:, 1:][crossed]
        for _ in range(45):
            middle = (low + high) / 2
            is_low = np.sign(rough(self.equation, {"x": x, "y": middle})) == signs[:, :-1][crossed]
            low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
        return {"x": x, "y": low}

    def _made_precise(self, at, i):
        point = {name: mpf(float(values.flat[i])) for name, values in at.items()}
        if self.equation:
            y = point["y"]
            point["y"] = _bisected(lambda t: precise(self.equation, {**point, "y": t}), y - 1e-9, y + 1e-9)
        return point

    def _lowest_samples(self):
        """Feasible points, among them the lowest of a grid that is refined around its best point."""
        if self.equation:
            grids = [self._curve()]
        else:
            axes = [_axis(20001)] if len(self.names) == 1 else [_axis(241)] * 2
            grids = [dict(zip(self.names, np.meshgrid(*axes), strict=True))]
        for width in [0.2 * 10.0**-k for k in range(7)] * (not self.equation):
            if not np.isnan(values := self._rough_goal(grids[-1])).all():
                axes = [
                    grids[-1][name].flat[np.nanargmin(values)] + np.linspace(-width, width, 41) for name in self.names
                ]
                grids.append(dict(zip(self.names, np.meshgrid(*axes), strict=True)))
        formulas = [self.problem.target, *(f for f, _ in self.problem.constraints)]
        for at in grids:
            values = self._rough_goal(at).ravel()
            for i in (i for i in np.argsort(values)[:3] if not np.isnan(values[i])):
                try:
                    point = self._made_precise(at, i)
                    if self._is_feasible(point) and all(is_within_its_roots(f, point) for f in formulas):
                        yield point
                except Undefined:
                    continue

    def _bound_faults(self):
        result = self.result
        bound = result.lower if self.sense > 0 else result.upper
        bound = None if bound is None else self.sense * _fraction(bound)
        if result.guarantee == "exact" and result.value is not None:
            bound = self.sense * _number(result.value)
        bound = {"infeasible": mpmath.inf, "proved": 0}.get(result.status, bound)
        for point in self._lowest_samples() if bound is not None else ():
            if self._goal(point) < bound - mpf(10) ** -25 * (1 + abs(self._goal(point))):
                yield f"the value at {point} is {self.sense * self._goal(point)}"
                return

    def _dips(self):
        """Strict local minimizers on the line, away from the edges of the feasible set."""
        x = _axis(2401, False)
        values = self._rough_goal({"x": x})
        floor = 1e-11 * (1 + abs(values[1:-1]))
        dips = np.flatnonzero((values[:-2] - values[1:-1] > floor) & (values[2:] - values[1:-1] > floor)) + 1
        for i in dips[np.argsort(values[dips])][:_MOST_LOOKS]:
            try:
                found = _lowest_between(lambda t: self._goal({"x": t}), mpf(x[i - 1]), mpf(x[i + 1]))
                nearby = [self._goal({"x": found + step}) - self._goal({"x": found}) for step in (-1e-22, 1e-22)]
            except Undefined:
                continue
            if all(rise > _TINY for rise in nearby) and self._is_surely_feasible({"x": found}):
                yield {"x": found}

    def _is_surely_feasible(self, point):
        """Even if it is a little off: it is not next to a point that is left out, as 0 is by sin(x)/x."""
        strict = [f for f, relation in self.problem.constraints if relation in (">", "!=")]
        formulas = [self.problem.target, *(f for f, _ in self.problem.constraints)]
        excluded = [*strict, *(divisor for f in formulas for divisor in divisors(f))]
        return self._is_feasible(point) and all(abs(precise(f, point)) > 1e-9 for f in excluded)

    def _crossings(self):
        """Solutions at which the sign changes, and those that were planted."""
        if len(self.names) == 2:
            yield from self._crossings_on_the_curve()
            return
        x = _axis(4801, False)
        signs = np.sign(self._rough_goal({"x": x}))
        for i in np.flatnonzero(signs[:-1] * signs[1:] < 0)[:_MOST_LOOKS]:
            try:
                if self._goal({"x": mpf(x[i])}) * self._goal({"x": mpf(x[i + 1])}) < -(_TINY**2):
                    yield {"x": _bisected(lambda t: self._goal({"x": t}), mpf(x[i]), mpf(x[i + 1]))}
            except Undefined:
                continue

    def _crossings_on_the_curve(self):
        at = self._curve()
        sizes = abs(self._rough_goal(at))
        forms = [self.problem.target, self.equation]
        for i in (i for i in np.argsort(sizes)[:_MOST_LOOKS] if sizes[i] < 0.3):
            try:
                system = [lambda x, y, f=f: precise(f, {"x": x, "y": y}) for f in forms]
                yield dict(zip("xy", mpmath.findroot(system, (at["x"][i], at["y"][i])), strict=True))
            except (Undefined, ValueError, ZeroDivisionError, TypeError):
                continue

    def _missing(self):
        """Points that the answer says it has listed, but has not."""
        result, kind = self.result, self.problem.kind
        is_complete = isinstance(result.count, int) or result.family or result.status == "unattained"
        if not is_complete or kind == "prove" or (len(self.names) > 1 and kind != "solve"):
            return []
        if kind == "solve":
            crossings = (p for p in self._crossings() if all(abs(x) < _WINDOW for x in p.values()))
            planted = ({"x": precise(text)} for text in self.problem.planted)
            found = [p for p in (*crossings, *planted) if self._is_surely_feasible(p) and abs(self._goal(p)) < 1e-30]
        elif kind in ("minima", "maxima"):
            found = list(self._dips())
        else:
            found = [p for p in self._dips() if abs(self._goal(p) - self.sense * _number(result.value)) < 1e-25]
        return [p for p in found if result.status == "unattained" or not self._is_listed(p)]

    def _false_minima(self):
        for point in self.listed[:_MOST_LOOKS] * (not self.equation):
            for direction in itertools.product((-1, 0, 1), repeat=len(self.names)):
                near = {
                    name: x + k * min(abs(x) or 1, 1) / 10**7
                    for (name, x), k in zip(point.items(), direction, strict=True)
                }
                if any(direction) and self._is_feasible(near) and self._goal(near) <= self._goal(point):
                    yield f"{point} is no strict local optimum"

    def faults(self):
        with mpmath.workdps(DIGITS):
            found = list(self._number_faults())
            with contextlib.suppress(OutOfReach):
                found += self._point_faults()
            if self.problem.kind in ("minima", "maxima"):
                found += self._false_minima() if not found else []
            elif self.problem.kind != "solve":
                found += self._bound_faults()
            return [*found, *(f"{point} is missing" for point in self._missing())]

    def is_approached(self):
        """For `unattained` and `unbounded`: whether the witness or a sample comes as near as the answer says."""
        with mpmath.workdps(DIGITS), contextlib.suppress(OutOfReach):
            points = [
                p for p in [self._point(self.result.witness), *self._lowest_samples()] if self._is_feasible(p, _SLACK)
            ]
            level = -10 if self.result.value is None else self.sense * _number(self.result.value) + 0.01
            return any(self._goal(point) < level for point in points)
