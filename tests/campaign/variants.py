"""Changes to a problem that leave its answer as it is, and the comparison of two answers."""

from dataclasses import replace
from fractions import Fraction

from random_problems import substituted

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def _changed(problem, images):
    constraints = tuple(substituted(c, images) for c in problem.constraints)
    return replace(problem, objective=substituted(problem.objective, images), constraints=constraints)


def renamed(problem, rng):
    names = tuple(rng.sample(["a", "q", "t", "u1", "x10"], len(problem.names)))
    return replace(_changed(problem, dict(zip(problem.names, names, strict=True))), names=names)


def reordered(problem, rng):
    def backwards(e):
        if not isinstance(e, tuple):
            return e
        return (e[0], *map(backwards, e[:0:-1] if e[0] in ("+", "*", "or", "min", "max", ">>") else e[1:]))

    constraints = tuple(map(backwards, problem.constraints[::-1]))
    return replace(problem, names=problem.names[::-1], objective=backwards(problem.objective), constraints=constraints)


def moved(problem, rng):
    """By an affine map that is triangular, with no zero on its diagonal."""
    order, images = rng.sample(problem.names, len(problem.names)), {}
    for i, x in enumerate(order):
        shears = (("*", rng.randint(-1, 1), y) for y in order[:i])
        images[x] = ("+", ("*", rng.choice([1, -1, 2, Fraction(1, 3)]), x), rng.randint(-2, 2), *shears)
    return _changed(problem, images)


def scaled(problem, rng):
    def times(c, k):
        if c[0] == "or":
            return ("or", times(c[1], k), times(c[2], k))
        return (_MIRRORED.get(c[0], c[0]), *(("*", k if c[0] == ">>" else -k, side) for side in c[1:]))

    factors = [Fraction(1, 10**12), Fraction(3, 7), 10**12]
    return replace(problem, constraints=tuple(times(c, rng.choice(factors)) for c in problem.constraints))


def redundant(problem, rng):
    if problem.kind == "find":  # the least rank is promised only of a matrix inequality alone
        return problem
    x, y = rng.choice(problem.names), rng.choice(problem.names)
    implied = [(">=", ("^", ("-", x, ("*", y, y)), 2), 0), (">", ("+", ("*", x, x), x, 1), 0)]
    for c in problem.constraints:
        if c[0] in ("==", "<=", "<"):
            implied += [("<=", c[1], ("+", c[2], rng.choice([0, 1]))), ("<=", ("*", x, x, ("-", c[1], c[2])), 0)]
    return replace(problem, constraints=(*problem.constraints, rng.choice(implied)))


def reseeded(problem, rng):
    return replace(problem, using=f"exact(seed={rng.randint(1, 999)})")


def mirrored(problem, rng):
    kind = {"minimize": "maximize", "maximize": "minimize"}.get(problem.kind)
    return replace(problem, kind=kind, objective=("*", -1, problem.objective)) if kind else problem


VARIANTS = (renamed, reordered, moved, scaled, redundant, reseeded, mirrored)


def as_a_model(problem, rng):
    """With a variable that names the objective, and some equations written as two inequalities."""
    if problem.kind in ("minimize", "maximize"):
        k = rng.choice([1, -2, Fraction(1, 3)])
        constraints = (("==", ("*", k, "w"), ("*", k, problem.objective)), *problem.constraints)
        problem = replace(problem, names=(*problem.names, "w"), objective="w", constraints=constraints)
    written = []
    for c in problem.constraints:
        is_split = c[0] == "==" and rng.random() < 0.5
        written += [("<=", *c[1:]), (">=", ("*", 3, c[1]), ("*", 3, c[2]))] if is_split else [c]
    return replace(problem, constraints=tuple(written))


def _range(problem, result):
    """Bounds on the infimum. With no objective it is 0 if there is a point, or a counterexample."""
    infinity = float("inf")
    if result.status in ("infeasible", "proved", "unbounded") or result.count == 0:
        return (-infinity,) * 2 if result.status == "unbounded" else (infinity,) * 2
    if problem.kind in ("solve", "find", "prove"):
        return 0, 0
    ends = (result.value,) * 2 if result.guarantee == "exact" else (result.lower, result.upper)[:: problem.sign]
    return tuple(
        far if end is None else problem.sign * end for end, far in zip(ends, (-infinity, infinity), strict=True)
    )


def _is_below(a, b):
    return float(a) < float(b) if isinstance(a, float) or isinstance(b, float) else a < b


def differences(first, second):
    """Each is a problem and its answer."""
    (a_low, a_high), (b_low, b_high), a, b = _range(*first), _range(*second), first[1], second[1]
    yield from ["the values differ"] * (_is_below(a_high, b_low) or _is_below(b_high, a_low))
    yield from ["the counts differ"] * (None not in (a.count, b.count) and a.count != b.count)
    yield from ["a minimizer is claimed, and there is none"] * (
        "unattained" in (a.status, b.status) and bool(a.count or b.count or a.attained or b.attained)
    )
    if a.guarantee == b.guarantee == "exact":
        yield from ["the statuses differ"] * (a.status != b.status)
        yield from ["the ranks differ"] * (a.rank != b.rank and not a.notes and not b.notes)
    if (
        replace(first[0], using="") == replace(second[0], using="")
        and a.guarantee == "exact"
        and a.count == b.count != "infinite"
        and b.count
    ):
        lost = [
            p
            for p in a.points
            if not any(all(q[x].interval[0] <= p[x] <= q[x].interval[1] for x in p) for q in b.points)
        ]
        yield from ["the points differ"] * bool(lost)
