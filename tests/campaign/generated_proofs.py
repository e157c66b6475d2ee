"""Random proofs for the checker, as the data of certificates.

Each is one rule's pattern, filled with random terms. Those may have any sign and any domain, so the rule's conditions
hold in some and fail in others. Half of the proofs are then corrupted at random places.
"""

import ast
import random

from strict_values import tree

NAMES = ("a", "b", "c")
_KINDS = {ast.Add: "+", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.And: "and", ast.Or: "or"}
_KINDS |= {ast.GtE: ">=", ast.Gt: ">", ast.LtE: "<=", ast.Lt: "<", ast.Eq: "==", ast.NotEq: "!="}
RELATIONS = (">=", ">", "<=", "<", "==", "!=")
_NUMBERS = ("0", "1", "2", "3", "-1", "-2", "1/2")
_EXPONENTS = ("2", "3", "-1", "-2", "0", "1/2", "1/3", "2/3", "3/2", "-1/2", "sqrt(2)")
_DISGUISED_ONES = (
    "(3 - 2)",
    "Schur(1)",
    "(b - b + 1)",
    "sqrt(2)*sqrt(3)*sqrt(6)/6",
    "sqrt(2 + sqrt(2))*sqrt(2 - sqrt(2))*sqrt(2)/2",
    "root(2, 4)^2/sqrt(2)",
)
_OPERATIONS = ("{} + {}", "{} - {}", "{}*{}", "{}/{}", "min({}, {})", "max({}, {})", "{}^{}")
_FUNCTIONS = ("-{}", "sqrt({})", "root({}, 3)", "root({}, 4)", "abs({})", "1/{}", "{}^2")
_SIZES = ("{}^2", "abs({})", "sqrt({})", "1 + {}^2", "1/{}^2", "{0}^2 - {0} + 1", "abs({0}) - {0}", "{}")
_CANCELLED = ("{0}*{1}/{1}", "{0} + 0*sqrt({1})", "{0} + 1/{1} - 1/{1}", "{0}^2/{0}", "sqrt({0})^2", "sqrt({0}^2)")


def _data(node):
    match node:
        case ast.Constant() | ast.Name():
            return ast.unparse(node)
        case ast.UnaryOp() | ast.BinOp(op=ast.Div()) if _is_a_number(node):
            return ast.unparse(node).replace(" ", "")
        case ast.UnaryOp():
            return ["-", _data(node.operand)]
        case ast.BinOp(op=ast.Sub()):
            return ["+", _data(node.left), ["-", _data(node.right)]]
        case ast.BinOp():
            return [_KINDS[type(node.op)], _data(node.left), _data(node.right)]
        case ast.BoolOp():
            return [_KINDS[type(node.op)], *map(_data, node.values)]
        case ast.Compare(ops=[ast.In()], comparators=[ast.Set(elts=choices)]):
            return ["in", _data(node.left), *map(_data, choices)]
        case ast.Compare(ops=[ast.In()], comparators=[ends]):
            return ["range", _data(node.left), *map(_data, ends.args)]
        case ast.Compare():
            return [_KINDS[type(node.ops[0])], _data(node.left), _data(node.comparators[0])]
        case ast.Call(func=ast.Name(id="sqrt")):
            return ["root", _data(node.args[0]), "2"]
    return [node.func.id.replace("AM_GM", "AM-GM"), *map(_data, node.args)]


def _is_a_number(node):
    if isinstance(node, ast.BinOp):
        is_a_denominator = isinstance(node.right, ast.Constant) and node.right.value > 0
        return is_a_denominator and not isinstance(node.left, ast.BinOp) and _is_a_number(node.left)
    return isinstance(node.operand if isinstance(node, ast.UnaryOp) else node, ast.Constant)


def data(text):
    return _data(tree(text))


class Draw(random.Random):
    """Terms as text, each in brackets. Some come again, so that a hypothesis may be about a part of the claim."""

    def __init__(self, seed):
        super().__init__(f"proof {seed}")
        self.drawn = []

    def one_of(self, *choices):
        return self.choice(choices)

    def term(self, depth=1, names=NAMES[:2]):
        if not depth or self.random() < 0.3:
            return self.choice(names) if self.random() < 0.8 else f"({self.choice(_NUMBERS)})"
        first, second = self.term(depth - 1, names), self.term(depth - 1, names)
        shape = self.choice(self.one_of(_OPERATIONS, _OPERATIONS, _FUNCTIONS, _FUNCTIONS, _CANCELLED, ["{0}^({2})"]))
        found = f"({shape.format(first, second, self.exponent())})"
        self.drawn += [first, found] * ({*names} <= {*NAMES})
        return found

    def exponent(self):
        return self.choice(_EXPONENTS if self.random() < 0.7 else _DISGUISED_ONES)

    def size(self):
        """A term that is likely not to be negative."""
        return f"({self.choice(_SIZES).format(self.term())})"

    def disguised(self, term):
        """The same term, at least on a part of its domain."""
        shape = self.choice(self.one_of(["{0}"], ["{0}"], ["{0}"], _CANCELLED, ["{0}^({2})"]))
        return f"({shape.format(term, self.term(0), self.choice(_DISGUISED_ONES))})"

    def above(self):
        return self.one_of(">=", ">=", ">")

    def comparison(self, term=None):
        return f"{term or self.term(2)} {self.choice(RELATIONS)} {self.one_of(0, 0, 0, 1, self.term(0))}"

    def hypotheses(self):
        """Most are the same for each variable."""
        shared = self.one_of("{} > 0", "{} > 0", "{} >= 0", "{} >= 0", "{} < 0", "{} != 0", "{} in -1..2", "")
        found = [shared.format(x) for x in NAMES if shared and self.random() < 0.95]
        return found + [
            self.comparison(self.choice(self.drawn)) for _ in range(self.one_of(0, 0, 0, 1, 2)) if self.drawn
        ]


def _step(rule, plain=(), **terms):
    read = {key: list(map(data, x)) if isinstance(x, list) else x and data(x) for key, x in terms.items()}
    return {"rule": rule, **dict(plain), **read}


def _by(rest="0", multiplier="1", remaining=None, vanishing="0"):
    return _step("identity", rest=rest, multiplier=multiplier, remaining=remaining, vanishing=vanishing)


def evident(draw):
    return [], draw.one_of(f"{draw.size()} {draw.above()} 0", draw.comparison()), []


def powers(draw):
    exponent = draw.one_of("b", "b", draw.exponent(), f"3*{draw.choice(_DISGUISED_ONES)}")
    return [], f"{draw.term()}^({exponent}) {draw.above()} 0", []


def identity(draw):
    t, u, p, q = draw.term(), draw.term(), draw.size(), draw.size()
    return draw.one_of(
        ([], f"{t} + {p} {draw.above()} {draw.disguised(t)}", [_by(draw.disguised(p))]),
        ([], f"{t} {draw.above()} 0", [_by(draw.disguised(t))]),
        ([f"{t}*{q} >= 0"], f"{t} >= 0", [_by(f"{t}*{q}", q)]),
        ([f"{t} >= 0"], f"{t} + {p} {draw.above()} 0", [_by(p, remaining=f"{t} {draw.above()} 0")]),
        ([draw.one_of(f"{t} == 0", draw.comparison(t))], f"{p} + {t}*{u} >= 0", [_by(p, vanishing=f"{t}*{u}")]),
    )


def theorems(draw):
    k, n = draw.randint(0, 3), draw.randint(2, 4)
    schur = f"cyclic_sum(a^{k}*(a - b)*(a - c), a, b, c)"
    means = f"a^{n} + {n - 1}*b^{n} - {draw.one_of(n, n, n + 1)}*a*b^{draw.one_of(n - 1, n - 1, n)}"
    theorem, text = draw.one_of(("Schur", schur), ("AM_GM", means))
    return [], f"{text} {draw.above()} 0", [_by(f"{theorem}({text})")]


def _group(draw):
    return {"group": draw.one_of("cyclic_sum", "symmetric_sum"), "names": list(NAMES[: draw.randint(2, 3)])}


def lemma(draw):
    shape = draw.choice(_SIZES + _FUNCTIONS) + f" {draw.above()} 0"
    own = draw.one_of(shape.format("a"), f"{draw.disguised('a')} >= 0", "sqrt(a)^2 >= 0")
    step = _step("lemma", draw.one_of(_group(draw), {"group": "", "names": []}), claim=own)
    return [shape.format("a")] * draw.randint(0, 1), draw.one_of(shape.format("b"), "a >= 0", "b >= 0"), [step]


def order(draw):
    symmetric = ("cyclic_sum(abs(a - b), a, b, c) >= 0", "max(a, b) >= min(a, b)", "a*b*c >= 0", "(a - b)^2 <= 0")
    claim = draw.one_of(*symmetric, *symmetric, "a >= b", "b >= a")
    return draw.one_of([], [], [], [], ["b >= a"], ["a >= b"]), claim, [_step("order", _group(draw))]


def substitution(draw):
    image, *values = draw.one_of(
        ("u^2", "sqrt(a)", "1"),
        ("u^2", "a", "1"),
        ("u^3", "root(a, 3)", "b"),
        ("1/u", "1/a", "-1"),
        ("u*v", "a/b", "b"),
        ("u*v/v", "a", "b"),
        ("u^v", "a", "1"),
        ("u^v", "root(a, 3)", "3"),
        ("u + 0*sqrt(v)", "a", draw.term()),
        ("u", "a", draw.choice(_NUMBERS)),
    )
    new = draw.term(2, ("u", "v"))
    facts = draw.one_of([], [], [f"{draw.one_of('u', 'v', 'u^v', new)} {draw.choice(RELATIONS)} 0"], ["u^v == u"])
    images = [*[new] * (draw.random() < 0.15), image]
    step = _step("substitution", {"old": ["a"] * len(images), "new": ["u", "v"]}, images=images, values=values)
    claim = draw.one_of(f"a {draw.above()} 0", f"{draw.size()} >= 0", "b != 0")
    return [], claim, [step | {"facts": list(map(data, facts))}]


def cases(draw):
    t = draw.term()
    choice = draw.one_of("a in {0, 1}", "a in 0..1", "a in 0..2", "a == 0 or a == 1", "a <= 0 or a >= 1")
    split = _step("cases", formula=f"{draw.disguised(t)} {draw.choice(RELATIONS)} 0")
    return draw.one_of(
        ([choice] * draw.randint(0, 1), f"a^2 {draw.one_of('>=', '<=')} a", [_step("cases", formula=choice)]),
        ([], draw.one_of(f"abs({t}) + {t} >= 0", f"{t} >= 0", f"{t} != 0"), [split]),
    )


def each(draw):
    t = draw.term()
    claim = draw.one_of(f"{draw.size()} >= 0 and {draw.size()} >= 0", f"{t} == {draw.disguised(t)}", f"{t}^2 == 0")
    return [], claim, [_step("each")]


def supposition(draw):
    t = draw.term()
    first, second = (f"{part} {draw.choice(RELATIONS)} 0" for part in (t, f"{t}^{draw.randint(1, 3)}"))
    return [], f"{first} or {second}", [_step("supposition", claim=draw.one_of(second, "-1 >= 0", "a^2 >= 0"))]


def continuity(draw):
    scale = draw.one_of([], [], [], ["a + b == 1"], ["a*b == 1"], ["a*b == 0"], ["a == 1"])
    polynomial = draw.one_of("1", "1", "a - b", "a - 1", draw.term())
    only_on_the_border = draw.one_of("-sqrt(-a) - 1", "-sqrt(-a*b) - 1", "-1")
    claim = draw.one_of(draw.size(), draw.size(), "a*b", "a/(a + b)", "1 - a - b", only_on_the_border)
    step = _step("continuity", polynomial=polynomial, facts=scale)
    return draw.one_of(scale, scale, []), f"{claim} {draw.one_of('>=', draw.above())} 0", [step]


def power(draw):
    less, k = draw.term(), draw.randint(2, 3)
    greater = f"{draw.one_of('', '', '-')}root({less}^{k} + {draw.size()}, {k})"
    step = _step("power", {"exponent": k}, greater=draw.disguised(greater), less=less)
    return [], f"{greater} {draw.one_of(draw.above(), '==')} {less}", [step]


def holder(draw):
    p, q, r = (draw.one_of(draw.size(), draw.term(0), draw.term(0)) for _ in range(3))
    if is_lower := draw.random() < 0.5:
        n = draw.one_of(1, 1, 2)
        first, second, means, other = f"1/{p} + 1/{q}", f"{p} + {q}", f"1 + {n}", f"{(1 + n) ** 2}/({p} + {q})"
        claim = f"{first} {draw.above()} {other}"
    else:
        first, second, means = "1 + 1", f"{p}^2 + {q}^2", f"{p} + {q}"
        other = f"{draw.one_of('', '', '-')}sqrt(2*({second}) + {r})"
        claim = f"{means} <= {other}"
    plain = {"exponent": 1, "is_lower": is_lower}
    return [], claim, [_step("Hölder", plain, first=first, second=second, means=means, other=other)]


def means(draw):
    p, n = draw.one_of(draw.size(), draw.term()), draw.one_of(1, 1, 1, 2)
    terms = f"{p} + 1/{p}"
    step = _step("means", {"exponent": 1}, terms=terms, product=str(n * n), other=str(2 * n))
    return [], f"{terms} {draw.above()} {2 * n}", [step]


def weighted_means(draw):
    p, q, is_lower = draw.one_of("a", draw.size()), draw.one_of("b", draw.term()), draw.random() < 0.5
    v, w = draw.one_of(("1/2", "1/2"), ("1/3", "2/3"), ("2", "-1"), ("1", "1"), ("c", "1 - c"), ("a", "b"))
    geometric = f"{p}^({v})*{q}^({w})"
    claim = f"{geometric} >= 1/(({v})/{p} + ({w})/{q})" if is_lower else f"{geometric} <= ({v})*{p} + ({w})*{q}"
    step = _step("weighted means", {"exponent": 1, "is_lower": is_lower}, bases=[p, q], weights=[v, w])
    return draw.one_of([], ["a + b == 1"], ["1 - c >= 0"]), claim, [step]


def squares(draw):
    """From the identity x*y^2 + z == x * y^2 + 1 * z, where x >= 0 and z == 0."""
    values, weight = [draw.size(), draw.term(), draw.one_of("0", "0", draw.term())], draw.one_of("1", "1", "1", "-1")
    objective = {"x*y^2": weight, "z": "1"}
    problem = {"variables": ["x", "y", "z"], "objective": objective, "inequalities": [{"x": "1"}], "matrices": []}
    summands = [{"inequalities": [0], "matrix": None, "squares": [[weight, [[0, {"y": "1"}]]]]}]
    identity = {"multiplier": {"offset": "0", "power": 0}, "summands": summands, "cofactors": [{"1": "1"}]}
    bound, multiplier = draw.one_of(0, 0, 0, 1), draw.one_of("1", "1", draw.term())
    certificate = {"problem": problem | {"equations": [{"z": "1"}]}, "bound": str(bound), "identity": identity}
    step = _step("squares", {"certificate": certificate}, values=[*map(draw.disguised, values)], multiplier=multiplier)
    x, y, z = values
    return [], f"({weight}*{x}*{y}^2 + {z} - {bound})/{multiplier} {draw.above()} 0", [step]


def sum_of_squares(draw):
    """From p*y^2 + y*h + (y - 1)^2 + e*y^k, where y is a coordinate, p >= 0 and h == 0. The last term remains."""
    p, term, h = draw.size(), draw.one_of("a", draw.term()), draw.one_of("0", "0", "b - 1", draw.term())
    centre, width, error = draw.one_of(0, 0, 1), draw.one_of(1, 1, 2, -1), draw.one_of("0", "0", "1/4", "-1/4")
    y, bounds = f"(({draw.disguised(term)} - {centre})/({width}))", draw.one_of(None, None, ["0", "1"], ["-1", "2"])
    square = [draw.one_of("1", "1", "1", "1", "-1"), [0, 1], ["-1", "1"]]
    plain = {
        "blocks": [
            {"squares": [["1", [0], ["1"]]], "premises": [0], "basis": [[0]]},
            {"squares": [square], "basis": [[], [0]]},
        ],
        "multiples": [[1, [0], "1"]],
        "coordinates": [{"term": data(term), "centre": str(centre), "width": str(width), "bounds": bounds}],
    }
    premises = [f"{p} {draw.above()} 0", f"{h} == 0"]
    claim = f"{p}*{y}^2 + {y}*({h}) + ({square[0]})*({y} - 1)^2 + ({error})*{y}^{draw.one_of(1, 2, 3)}"
    facts = [*premises, *(f"{term} {way} {end}" for way, end in zip((">=", "<="), bounds or (), strict=False))]
    step = _step("sum of squares", plain, premises=premises)
    return [x for x in facts if draw.random() < 0.8], f"{claim} {draw.above()} {draw.one_of(0, 0, '-1/4', -2)}", [step]


def pqr(draw):
    p, q, r = "(a + b + c)", "(a*b + b*c + c*a)", "a*b*c"
    discriminant = "((a - b)*(b - c)*(c - a))^2"
    gaps = (f"{p}^2 - 3*{q}", f"{p}*{q} - 9*{r}", f"{p}*{q} - 10*{r}", f"-{discriminant}*{r}", "c*(b - c)", r, q)
    facts = draw.one_of([], [], [], [f"{p} == 3"], [f"{r} == 1"], [f"{discriminant} > 0"])
    return facts, f"{draw.disguised(draw.choice(gaps))} {draw.above()} 0", [_step("pqr", facts=facts)]


def boxes(draw):
    low, high = draw.one_of((0, 1), (0, 2), (-1, 1), (1, 2))
    ends = [f"{x} {end}" for x in NAMES for end in (f">= {low}", f"<= {high + (draw.random() < 0.15)}")]
    premises = draw.one_of([], [], [draw.comparison(draw.term())])
    leaves = [[draw.one_of("1", "1", "1", "0", "-1"), *(draw.choice(_NUMBERS) for _ in premises)] for _ in range(2)]
    nodes = draw.one_of(leaves[:1], [{"name": "a", "at": f"{low + high}/2"}, *leaves])
    step = _step("tree", {"lows": [str(low)] * 3, "highs": [str(high)] * 3, "nodes": nodes}, premises=premises)
    claim = (
        f"{draw.one_of(draw.term(2), draw.term(), 'a^2 - a', f'{high} - a')} {draw.above()} {draw.one_of(0, 0, -1, -4)}"
    )
    return ends + premises * draw.one_of(0, 1, 1), claim, [step]


def linear(draw):
    """Each log is right for some of the numbers and domains."""
    p, q, k = draw.randint(1, 3), draw.randint(1, 3), draw.randint(0, 3)
    domains = [draw.one_of(f"{x} in 0..1", f"{x} in 0..1", f"{x} in 0..2", f"{x} >= 0 and {x} <= 1") for x in "ab"]
    t, sign = draw.term(), draw.one_of("<=", "<=", "<")
    row, claim, lines = draw.one_of(
        (f"{p}*a + {q}*b <= {k}", f"a + b {sign} 1", [f"sum 0 1 -1 {draw.randint(1, 2)}"]),
        (f"{p}*a + {q}*b <= {k}", f"a + b {sign} 1", ["knapsack 0 -1"]),
        (f"{p}*a + {q}*b <= {k}", f"a {sign} 0", ["narrow 1 0 1 0 0 1", "sum -1 1"]),
        (f"{p}*a + {q}*b <= {k}", f"a + b {sign} 1", ["claim -1 1 0 1", "sum -2 1", f"sum 0 1 -2 {q}"]),
        (f"c == {p}*a/2", f"c {sign} {k}/2", ["step 2 0 1", f"claim {k} 2 2 -1", "sum 1 1 -1 2", "sum -1 1 -2 1"]),
        (f"c + a + b <= {k}/2", f"c < {p}/2", ["vertex", "sum 0 1 -1 1"]),
        (f"{draw.one_of('abs({})', 'max({}, b)', 'min({}, b)').format(t)} <= 1", f"{t} {sign} 1", ["sum 0 1 2 1 -1 1"]),
    )
    return [row, *domains], claim, [{"rule": "linear", "columns": [], "lines": lines}]


def branching(draw):
    """A bound on one function, by a log that is right for some of the functions, boxes and bounds."""
    low, high = draw.one_of((0, 1), (0, 2), (-1, 1), (1, 2), (-2, 0))
    exponent, sense, slope, level = draw.choice(_EXPONENTS[:-1]), *(draw.randint(-1, 1) for _ in range(3))
    text, curve = draw.one_of(
        (f"a^({exponent})", {"function": "power", "exponent": exponent}), ("abs(a)", {"function": "abs"})
    )
    sense, near = sense or 1, draw.randint(low, high)
    forms = [[(0, 1), (3, -low)], [(0, -1), (3, high)], [(3, level), (0, slope), (4, -sense)]]
    rows = [{"form": [[j, str(c)] for j, c in form], "relation": ">" if len(form) > 2 else ">="} for form in forms]
    lines = (
        ["value 4"],
        [f"line 4 {sense * slope} {near} {sense}"],
        ["row 2 1", "bound 4", f"below 4 {near}", "value 4"],
    )
    leaves = [[*draw.choice(lines), "row 2 1", "bound", "empty"] for _ in range(2)]
    sides = [[str(low), str(near), str(high)], *[[None, "0", None]] * 2]
    regions = [{"sides": sides, "multipliers": [[2, "1", "0"], [0, *(draw.choice(_NUMBERS[:3]) for _ in range(2))]]}]
    log = draw.one_of(leaves[0], [f"cut 0 {near}", *leaves[0], *leaves[1]], ["inside 0"])
    step = {"rule": "branching", "columns": [curve | {"operand": 0}], "rows": rows, "products": []}
    step |= {"regions": regions * (len(log) == 1), "log": ["row 0 1", "bound 0", "row 1 1", "bound 0", *log]}
    domain = draw.one_of([f"a >= {low}", f"a <= {high}"], [f"a in {low}..{high}"])
    return domain, f"({sense})*{text} >= ({level}) + ({slope})*a", [{"rule": "supposition"}, step]


def switches(draw):
    choice = f"{draw.comparison(draw.term())} or {draw.comparison(draw.term())}"
    step = {"rule": "switches", "choices": [[data(choice), [draw.one_of("s", "s", "a"), "t"]]]}
    return [choice] * draw.one_of(0, 1, 1), f"{draw.one_of(draw.size(), draw.term())} >= 0", [step]


def exhaustion(draw):
    claim = draw.one_of(
        f"{draw.size()} {draw.above()} 0", draw.comparison(), f"{draw.comparison()} or {draw.comparison()}"
    )
    return [], claim, [{"rule": "exhaustion", "names": list(draw.one_of("ab", "ba", "ab", "a", ""))}]


PATTERNS = (
    exhaustion,
    evident,
    powers,
    identity,
    theorems,
    lemma,
    order,
    substitution,
    substitution,
    cases,
    each,
    supposition,
)
PATTERNS += (continuity, power, holder, means, weighted_means, squares, squares, squares, pqr, pqr, pqr, boxes, linear)
PATTERNS += (sum_of_squares, sum_of_squares, branching, switches)


def _places(value):
    """Each as a list or a table, and a key of it."""
    keys = range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ()
    for key in keys:
        if key not in ("rule", "names"):
            yield value, key
            yield from _places(value[key])


def corrupt(draw, proof):
    holder, key = draw.choice(list(_places(proof)))
    old = holder[key]
    if old in RELATIONS:
        holder[key] = draw.choice(RELATIONS)
    elif isinstance(old, bool | int):
        holder[key] = not old if isinstance(old, bool) else old + 1
    elif isinstance(holder, list) and isinstance(old, list | dict) and draw.random() < 0.3:
        holder[key : key + 1] = draw.one_of([], [old, old])
    elif old in _NUMBERS:
        holder[key] = draw.one_of(draw.choice(_NUMBERS), ["*", old, data(draw.choice(_DISGUISED_ONES))])
    else:
        holder[key] = draw.one_of(data(draw.term()), ["-", old], ["^", ["root", old, "2"], "2"])


def proof(seed):
    """A statement and its first steps, which may be malformed."""
    draw = Draw(seed)
    own, claim, steps = PATTERNS[seed % len(PATTERNS)](draw)
    hypotheses = list(map(data, [*own, *draw.hypotheses()]))
    found = {"statement": {"names": list(NAMES), "hypotheses": hypotheses, "claim": data(claim)}, "steps": steps}
    for _ in range(draw.one_of(0, 0, 0, 1, 1, 2)):
        corrupt(draw, found)
    return found
