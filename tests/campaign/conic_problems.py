"""Problems for conic programs, each with its own oracle: eigenvalues, a sweep of frequencies, or decomposition."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np

import polylang

SECONDS, ORACLE_SECONDS = 20, 3


def solved(script, using="conic", seconds=None):
    return polylang.run(f"{script} using {using}", timeout=seconds or SECONDS)


def matrix(rng, n):
    return np.array([[rng.randint(-3, 3) for _ in range(n)] for _ in range(n)])


def bound_faults(result, value, slack=1e-9):
    """`value` is the true optimum, as a float."""
    slack *= 1 + abs(value)
    if result.status in ("infeasible", "unbounded"):
        yield f"it is {result.status}, but the optimum is {value}"
    ends = (result.value,) * 2 if result.guarantee == "exact" else (result.lower, result.upper)
    if any(end is not None and way * (float(end) - value) > slack for end, way in zip(ends, (1, -1), strict=True)):
        yield f"its bounds exclude the optimum {value}"


def stability(rng):
    n, is_discrete = rng.randint(2, 4), rng.random() < 0.4
    a, shift = matrix(rng, n), rng.randint(0, 5)
    text = f"{a.tolist()}/{shift + 1}" if is_discrete else f"{a.tolist()} - {shift}eye({n})"
    a = a / (shift + 1) if is_discrete else a - shift * np.eye(n)
    change = "A'*P*A - P" if is_discrete else "A'*P + P*A"
    result = solved(script := f"A = {text}; var P: symmetric({n}); find P st P ≻ 0, {change} ≺ 0")
    spectrum = np.linalg.eigvals(a)
    growth = np.abs(spectrum).max() - 1 if is_discrete else spectrum.real.max()
    faults = ["the system is stable"] * (result.status == "infeasible" and bool(growth < -1e-3))
    if result.status == "feasible":
        p = result.to_numpy("P")
        rate = a.T @ p @ a - p if is_discrete else a.T @ p + p @ a
        faults += ["P is no Lyapunov function"] * bool(min(np.linalg.eigvalsh(m)[0] for m in (p, -rate)) <= 0)
    return script, result, faults


def decay(rng):
    n = rng.randint(2, 3)
    a = matrix(rng, n)
    result = solved(script := f"import control; var P: symmetric({n}); maximize k st decay_rate({a.tolist()}, P, k)")
    return script, result, list(bound_faults(result, -np.linalg.eigvals(a).real.max(), 1e-4))


def gain(rng):
    n = rng.randint(2, 4)
    a, b, c = matrix(rng, n), matrix(rng, n)[:, :1], matrix(rng, n)[:1]
    a -= (int(np.linalg.eigvals(a).real.max()) + 2) * np.eye(n, dtype=int)
    system = f"{a.tolist()}, {b.tolist()}, {c.tolist()}, 0"
    script = f"import control; var P: symmetric({n}); minimize g st h_infinity({system}, P, g)"
    peak = max(abs(c @ np.linalg.solve(1j * w * np.eye(n) - a, b))[0, 0] for w in np.linspace(0, 20, 4001))
    return script, (result := solved(script, "sos")), list(bound_faults(result, peak, 1e-4))


def polynomial(rng, names, degree, terms):
    powers = ("*".join(rng.choices(["1", *names], k=degree)) for _ in range(terms))
    return "(" + " + ".join(f"({rng.randint(-3, 3)})*{power}" for power in powers) + ")"


def agreement_faults(script, result):
    other = solved(script, "cylindrical", ORACLE_SECONDS)
    if other.value is not None:
        yield from bound_faults(result, float(other.value))
        if {result.status, other.status} == {"optimal", "unattained"} and result.attained is not None:
            yield f"decomposition says {other.status}"
    elif other.status in ("infeasible", "feasible", "unbounded") and result.status not in (other.status, "unknown"):
        yield f"decomposition says {other.status}"
    elif other.status == "unbounded" and (result.lower if result.query == "minimize" else result.upper) is not None:
        yield "decomposition says unbounded"


def claim(rng):
    """Linear in a and b, with premises of every kind."""
    names = ["x", "y"][: rng.randint(1, 2)]
    squares, last = " + ".join(f"{x}^2" for x in names), names[-1]
    premises = ["", f"{squares} <= 2", f"x >= 0 and {last} < 1", f"x >= -1 and x <= 2 and {last}^2 <= 1"]
    premises += [f"[{', '.join(names)}] != 0", f"{squares} == 1", f"{squares} > 0", f"x*{last} >= 1", "x^2 <= 0"]
    premises += [f"sqrt(x) <= 2 and {last}^2 <= 1", f"1/x >= 1 and abs({last}) <= 1"]
    premise, degree = rng.choice(premises), rng.choice([2, 2, 3, 4])
    weight = rng.choice(["1", f"({squares})", f"({squares})^2", f"(1 + {squares})^2"])
    target = f"a*{weight} + b*{polynomial(rng, names, 2, 1)} + {polynomial(rng, names, degree, 3)}"
    body = f"forall {', '.join(names)}: {premise}{' implies ' * bool(premise)}{target} {rng.choice(['>=', '>'])} 0"
    limits = rng.choice(["b in [-1, 1]", "b > 0, b <= 1", "b == 1"])
    script = rng.choice([f"minimize a + b/2 st {limits}, {body}", f"find a, b st a <= 2, {limits}, {body}"])
    result = solved(script)
    faults = list(agreement_faults(script, result))
    if point := result.witness or (result.points and result.points[0]):
        a, b = (x.to_fraction() if hasattr(x, "to_fraction") else x.interval[0] for x in (point["a"], point["b"]))
        verdict = solved(f"a = {Fraction(a)}; b = {Fraction(b)}; prove {body}", "cylindrical", ORACLE_SECONDS)
        faults += ["its point fails the claim"] * (verdict.status == "disproved")
    return script, result, faults


def region(rng):
    """The scalar is in a premise."""
    rate = f"-x^2 - {rng.randint(1, 3)}y^2 + x*y*{polynomial(rng, ['x', 'y'], 2, 2)}/2 + x^{rng.randint(3, 4)}"
    script = f"maximize r st forall x, y: x^2 + {rng.randint(1, 3)}y^2 {rng.choice(['<', '<='])} r implies {rate} <= 0"
    return script, (result := solved(script)), list(agreement_faults(script, result))


FAMILIES = [stability, claim, decay, claim, gain, claim, region, claim]


def judged(seed):
    """The script, its result, the faults in that, and what to count."""
    family = FAMILIES[seed % len(FAMILIES)]
    script, result, faults = family(random.Random(f"conic {seed}"))
    return script, result, faults, Counter(["problems"])
