"""The texts of `help`. Every example is run by the tests."""

from polylang.engine.table import method_summaries

OVERVIEW = """\
  minimize x^4 - x                                     the exact global minimum; also maximize
  minimize x + y subject to x^2 + y^2 <= 1             with constraints
  solve x^2 + y^2 == 4, x*y == 1                       every real solution; find gives one
  prove x^2 + y^2 >= 2x*y                              a proof or a counterexample
  minima x^4 - 3x^2 + x                                every local minimum
  param a; minimize x^2 - a*x                          the answer for every a
  solve forall x: x^2 + b*x + c > 0                    quantifiers, and the set of solutions
  explain minimize sqrt(x) - x                         the plan, without solving; plot draws it
  f = x^2 + 1; g(a) = a^3; var w[1..3] in [0, 1]       names, functions, variables"""

COMMANDS = {
    "help": "help TOPIC: a statement, a function or a module of the library",
    "names": "names: list what has a name",
    "clear": "clear: forget every name. clear f, g: forget these",
    "load": "load FILE: run a script here, or a problem in another tool's format",
    "save": "save FILE: write the statements that have run as a script",
    "quit": "quit: leave, as Ctrl-D does",
}

METHODS = method_summaries()

# What each does, and examples with a part of what they print.
TOPICS: dict[str, tuple[str, dict[str, str]]] = {
    "minimize": (
        "minimize F subject to C: the infimum, whether it is attained, and the minimizers",
        {
            "minimize x^2 - x": "the minimum is -1/4",
            "minimize x + y subject to x^2 + y^2 <= 1": "the minimum is -sqrt(2)",
            "minimize x*exp(x)": "the minimum is -1/e",
            "minimize 1/x subject to x > 0": "unattained: the infimum is 0",
        },
    ),
    "while": (
        "while C: and for i in 1..n: repeat the indented lines under them; break and continue are as in Python",
        {"for n in 2..3: print(n, (minimize x^2 - n*x).value)": "3 -9/4"},
    ),
    "else": (
        "A if C else B, or if C then A else B: a choice of values; if C:, elif C: and else: choose among blocks",
        {"f(n) = 1 if n == 0 else n*f(n - 1); f(5)": "120"},
    ),
    "def": (
        "def f(a, b=1): a function of indented statements, whose names are its own; return gives its value",
        {"def best(a): return maximize x*(a - x)": "", "best(6).value": "9"},
    ),
    "maximize": (
        "maximize F subject to C: the supremum, whether it is attained, and the maximizers",
        {"maximize x*y subject to x + y == 10": "the maximum is 25", "maximize x^3": "unbounded"},
    ),
    "minima": (
        "minima F subject to C: every strict local minimizer, lowest first; the sides of a plain box do not count",
        {"minima cos(x) subject to x in [0, 10]": "2 strict local minimizers"},
    ),
    "maxima": (
        "maxima F subject to C: every strict local maximizer, highest first; the sides of a plain box do not count",
        {"maxima 2x^2 - x^4": "2 strict local maximizers"},
    ),
    "find": (
        "find x, y subject to C: one point; with one matrix inequality, one of least rank",
        {"find subject to [[1, x], [x, 1]] >> 0": "with rank 1", "find x subject to x^2 < 0": "infeasible"},
    ),
    "solve": (
        "solve C: every real solution",
        {"solve x^2 + y^2 == 25, x*y == 12": "4 real solutions", "solve tan(x) == 1": "x = pi/4 + pi*k"},
    ),
    "prove": (
        "prove P subject to C: a proof, or a counterexample",
        {"prove x + 1/x >= 2 subject to x > 0": "proved", "prove x^2 >= x": "disproved"},
    ),
    "param": (
        "param a, r > 0: queries then answer for all their values; solve C for x makes the other names parameters",
        {"param a; minimize x^2 - a*x": "the minimum is -a^2/4", "solve a*x == 1 for x": "x = 1/a"},
    ),
    "forall": (
        "forall x in [0, 1]: P, exists x, y: P, P implies Q, not P: in any constraint or claim, up to the next comma",
        {"solve forall x: x^2 + b*x + c > 0": "b^2 - 4c < 0", "prove forall x: exists y: y^3 == x": "proved"},
    ),
    "exists": (
        "exists x > 0: P: some such x makes P true; see forall",
        {"solve exists y: x^2 + y^2 == 1": "-1 <= x and x <= 1"},
    ),
    "explain": (
        "explain QUERY: the polynomial program and the plan; nothing is solved",
        {"explain maximize sqrt(x) - x": "where u1 = sqrt(x)"},
    ),
    "plot": (
        'plot QUERY to "FILE": the feasible set, the objective and the answer, as PNG, SVG or PDF; '
        "also of a formula alone, of several curves, of sets(A, B) and of field([f, g]); "
        'captions follow, as in with title="...", xlabel="...", labels=["..."], size=[3.4, 3]',
        {"plot minimize x*y subject to x^2 + y^2 <= 1": "plot-1.png", 'plot y^2 == x^3 - x to "c.svg"': "c.svg"},
    ),
    "within": (
        "minimize F subject to C within 1%: stop once the proved bounds are that near; r.gap is how near they are",
        {"minimize x^2 + 1 within 1%": "the minimum is 1"},
    ),
    "using": (
        f"QUERY using METHOD(option=value): {', '.join(METHODS)}; each has its help",
        {"minimize x^4 + y^4 - x*y using sos(order=2)": "certified, by sos"},
    ),
    "var": (
        "var NAME, NAME[1..n] in DOMAIN, NAME >= 0, NAME: integer, binary, complex, symmetric(n), matrix(m, n) or "
        "polynomial([x, y], degree): declare variables; one letter with digits needs none",
        {"var w[1..3] in [0, 1]; maximize sum(w)": "the maximum is 3", "var k in 0..9; solve k^2 == 49": "k = 7"},
    ),
    "in": (
        "x in [a, b], (a, inf), {a, b, c}, 0..9 or -inf..inf: an interval, a set, or a range of integers",
        {"minimize (n - 7/3)^2 subject to n in -inf..inf": "n = 2", "maximize x subject to x in (0, 1)": "unattained"},
    ),
    "implies": (
        "P and Q, P or Q, not P, P implies Q: in any constraint or claim; a comma is a weaker `and`",
        {"prove x > 1 implies x^2 > 1": "proved", "minimize x^2 subject to x <= -2 or x >= 3": "the minimum is 4"},
    ),
    "semidefinite": (
        "A >> B, A << B: A - B or B - A is positive semidefinite; definite(A) is the strict form; "
        "entries(A) >= 0 bounds each entry",
        {"minimize t subject to [[t, 1], [1, t]] >> 0": "the minimum is 1"},
    ),
    "attributes": (
        "r = QUERY, then r.value, r.x, r.points, r.status, r.guarantee, r.lower, r.upper, r.count, r.set, r.proof, "
        "r.multipliers or r.certificate; Tab after the dot lists what r has",
        {"r = minimize x^2 - 6x; [r.value, r.x]": "[-9, 3]", "r = solve x^2 < 4; r.set": "-2 < x and x < 2"},
    ),
    "files": (
        "load FILE, or polylang run FILE: a problem as .nl, .mps, .lp, .pip, .smt2, .dat-s, .json or .ms; read() takes "
        'a table. AMPL and Pyomo call the solver "polylang", and CVXPY has problem.solve(method="polylang")',
        {},
    ),
    "multipliers": (
        "r.multipliers: for each constraint, how fast the optimal value changes with its right side",
        {"r = maximize 3x + 5y subject to x <= 4, 2y <= 12; r.multipliers": "[3, 5/2]"},
    ),
    "import": (
        'import NAME, import "FILE": take the names of a script, or of a module of the library',
        {"import classics; minimize motzkin(x, y)": "4 minimizers"},
    ),
    "assert": ("assert CONDITION: stop if a condition on known values is false", {"assert sqrt(2) < 3/2; 1": "1"}),
    "_": ("_: the last value that was printed", {"maximize 4x - x^2; _.value + _.x": "6"}),
}

# The other words that each topic explains.
WORDS = {
    "minimize": "subject st",
    "var": "integer binary symmetric matrix polynomial",
    "param": "for parameters",
    "while": "loops break continue pass programs",
    "else": "if then elif recursion",
    "def": "return",
    "forall": "quantifiers",
    "in": "inf",
    "implies": "and or not",
    "semidefinite": ">> << lmi",
    "using": "methods",
    "attributes": "result results value points status guarantee lower upper count set proof certificate",
    "files": "formats nl mps lp pip smt smt2 sdpa ampl pyomo cvxpy convert",
}
