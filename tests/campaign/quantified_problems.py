"""Random problems with parameters or quantifiers. A term is a name, an integer or a tuple, as in SMT-LIB."""

import random
from dataclasses import dataclass

RELATIONS = ("<=", "<=", ">=", ">=", "<", ">", "==", "==", "!=")


def text(term):
    if not isinstance(term, tuple):
        return f"({term})" if isinstance(term, int) and term < 0 else str(term)
    head, *rest = term
    if head in ("forall", "exists"):
        return f"({head} {rest[0]}: {text(rest[1])})"
    if head in ("abs", "sqrt", "max", "not"):
        return f"({head}({', '.join(map(text, rest))}))"
    return "(" + f" {head} ".join(map(text, rest)) + ")"


@dataclass(frozen=True)
class Quantified:
    kind: str
    parameters: tuple[str, ...]
    variables: tuple[str, ...]
    constraints: tuple
    objective: object = 0

    def instance(self):
        """The query, once the parameters have values. Each variable is one even if it cancels."""
        every = " + ".join(f"0*{name}" for name in self.variables)
        listed = ", ".join([*map(text, self.constraints), f"{every} == 0"])
        if self.kind == "solve":
            return f"solve {listed}"
        return f"{self.kind} {'' if self.kind == 'find' else text(self.objective)} subject to {listed}"

    def __str__(self):
        return f"param {', '.join(self.parameters)}; " * bool(self.parameters) + self.instance()


def polynomial(rng, names, degree, terms, parameters=()):
    """A parameter is a factor of some terms."""
    summands = []
    for _ in range(terms):
        factors = rng.choices(names, k=rng.choice([degree, rng.randint(0, degree)]))
        factors += [rng.choice(parameters)] if parameters and rng.random() < 0.35 else []
        summands.append(("*", rng.choice([1, 1, 1, -1, -1, 2, -2, 3]), *factors, 1))
    return ("+", *summands, rng.randint(-2, 2))


def comparison(rng, names, degree, parameters=(), relations=RELATIONS):
    return (rng.choice(relations), polynomial(rng, names, degree, rng.randint(1, 3), parameters), 0)


def _names(rng, most=2):
    return ("a", "b")[: rng.choice([1, 1, 2])], ("x", "y", "z")[: rng.randint(1, most)]


def program(rng):
    """Linear or quadratic, and often degenerate."""
    parameters, variables = _names(rng, 3)
    rows = [comparison(rng, variables, 1, parameters, ("<=", ">=", ">=", "==")) for _ in range(rng.randint(1, 4))]
    goal = ("+", polynomial(rng, variables, 1, 2, parameters), ("*", parameters[0], variables[0]))
    for _ in range(rng.choice([0, 0, 1, 2])):
        side = polynomial(rng, variables, 1, 2)
        goal = ("+", goal, rng.choice([("*", side, side), ("*", side, side), ("abs", side)]))
    return Quantified("minimize", parameters, variables, tuple(rows), goal)


def optimum(rng):
    parameters, variables = _names(rng)
    degree = rng.randint(2, 5 - len(variables))
    goal = ("+", polynomial(rng, variables, degree, rng.randint(1, 3), parameters), ("*", parameters[0], variables[0]))
    rows = [comparison(rng, variables, rng.randint(1, 2), parameters) for _ in range(rng.randint(0, 2))]
    if len(variables) == 1 and rng.random() < 0.5:
        side = polynomial(rng, variables, rng.randint(1, 2), 1, parameters)
        goal = ("+", goal, rng.choice([("abs", side), ("sqrt", side), ("/", 1, ("+", side, "x", "x", "x", "x"))]))
    return Quantified(rng.choice(["minimize", "maximize"]), parameters, variables, tuple(rows), goal)


def system(rng):
    parameters, variables = _names(rng)
    relations = ("==",) if rng.random() < 0.5 else RELATIONS
    rows = [comparison(rng, variables, rng.randint(1, 5 - len(variables)), parameters, relations) for _ in variables]
    rows[0] = (
        rows[0][0],
        rows[0][1],
        rng.choice([parameters[0], ("*", parameters[0], "x"), ("*", "pi", parameters[0])]),
    )
    if (kind := rng.choice(["solve", "solve", "find", "prove"])) == "prove":
        return Quantified(kind, parameters, variables, tuple(rows[1:]), rows[0])
    return Quantified(kind, parameters, variables, tuple(rows))


def sentence(rng, free, bound):
    names, degree = (*free, *bound, *bound), rng.randint(1, 5 - len(bound))
    formula = comparison(rng, names, degree)
    for _ in range(rng.randint(0, 2)):
        other = comparison(rng, names, rng.randint(1, 2))
        formula = (
            rng.choice(["and", "and", "or", "implies"]),
            ("not", other) if rng.random() < 0.2 else other,
            formula,
        )
    for name in bound:
        formula = (rng.choice(["forall", "exists"]), name, formula)
    return formula


def elimination(rng):
    variables = ("x", "y", "z")[: rng.choice([1, 2, 2, 3])]
    bound = ("u", "v", "w")[: rng.randint(1, 4 - max(len(variables) - 1, 1))]
    return Quantified("solve", (), variables, (sentence(rng, variables, bound),))


def best_constant(rng):
    """Also with a parameter, and as a linear program that exchange takes."""
    parameters, variables = ("a",)[: rng.randint(0, 1)], ("x", "y")[: rng.randint(1, 2)]
    formula = sentence(rng, (*parameters, *variables), ("u",))
    if rng.random() < 0.5:
        slack = (
            "+",
            polynomial(rng, ("u",), 3, 2, parameters),
            *(("*", x, polynomial(rng, ("u",), 2, 1)) for x in variables),
        )
        formula = ("forall", "u", ("implies", ("<=", ("*", "u", "u"), rng.choice([1, 2])), (">=", slack, 0)))
    return Quantified("minimize", parameters, variables, (formula,), polynomial(rng, variables, 1, 2))


FAMILIES = (program, optimum, optimum, system, elimination, elimination, best_constant)


def draw(seed):
    return FAMILIES[seed % len(FAMILIES)](random.Random(f"quantified {seed}"))
