"""What people write who come from other systems, and how to say it here."""

from __future__ import annotations

import re

from polylang.errors import InputError

_QUERY = r"(?:N?(?:minimi[sz]e|maximi[sz]e|solve)|FindMinimum|FindMaximum|Reduce|FindInstance)"
_HINTS = {
    rf"(?i:\b{_QUERY})\s*\[": "write minimize x^2 - x subject to x >= 1, or solve x^2 == 2",
    rf"(?i:\b(?!solve\(){_QUERY})\(.*,\s*[\[{{(]?\w+(\s*,\s*\w+)*[\]}})]?\s*\)": "write minimize x^2 - x subject to "
    "x >= 1: no list of variables",
    r"\bvar\s*\(|\bsymbols\s*\(|^\s*(syms|@variables?|@polyvar|sdpvar)\b|\bVariable\(": "write var x, y; "
    "and a name of one letter needs no declaration",
    r"^\s*from\s+\w+\s+import\b|^\s*import\s+(numpy|sympy|math|cvxpy)\b": "sqrt, sum and the like are built in",
    r"\b(np|numpy|math|sp|sympy|cp)\.\w+\(": "leave the module out: write sqrt(x)",
    r"\b(Sqrt|Abs|Sin|Cos|Exp|Log|Sum|Max|Min|Det)\[": "write sqrt(x): a small letter, and round brackets",
    r"\b(sin|cos|tan|sec|csc|cot|sinh|cosh|tanh|log|ln)\s*(\^\s*\d|[²³])": "write sin(x)^2 for the square of a sine",
    r"\b(sin|cos|tan)\s*(\^\s*\(?-1|⁻¹)": "the inverse functions are asin, acos and atan",
    r"[)\w]\s+on\s+[\[(]": "constraints start with `subject to`, as in subject to x in [0, 1]",
    r"\b(ForAll|Exists|Resolve)\[|(?i:\b(for\s+(all|every)|there\s+exists)\b)|\b(forall|exists)\s*[-\d(]": "write "
    "forall x in [0, 1]: x^2 <= x, or exists x, y: x*y == 1",
    r"\d\s*°": "angles are in radians: write 30*pi/180 for 30°",
    r"\bdisp\s*\(|^\s*print\s+[\w\"]": "write print(a, b); an expression by itself is printed too",
    r'\bf"': 'text has no fields: write print("n =", n)',
    r"\blambda\s+\w+(\s*,\s*\w+)*\s*:": "give the function a name: f(a) = ...",
    r"\belse\s+if\b.*:\s*$|^\s*(elseif|elsif)\b": "write elif",
    r"^\s*(while|def|elif)\s+\w[^:]*$": "a block's first line ends in a colon, and its statements are indented",
    r"^return\s+\w+\s*$": "`return` stands inside a `def`",
    r"//\s*[A-Za-z]+ (?!(if|for|and|or|else|in) )[A-Za-z]": "a comment starts with #",
    r"\w\[\w+\s*:\s*\w+\]": "a part of a list is written v[2..4], from 1 and with both ends",
    r'\{\s*("[^"]*"|\d+)\s*:': 'for values by name, write table([["food", "price"], ["milk", 2], ["rice", 1]])',
    r"^\s*set\s+\w+\s*:?=": 'a set needs no declaration: write P = {"bands", "coils"}',
    r"\b(sum|var\s+\w+)\s*\{": "write var x[1..n] and sum(x[i] for i in 1..n)",
    r"\bvar\s[^:]*\s(integer|binary)\b": "a colon stands before the kind, as in var x: integer >= 0",
    r"^\s*m(in|ax)imize\s+\w+\s*:": "an objective has no label: write profit = ..., and then maximize profit",
    r"\}\s*[|&]|[|&]\s*\{": "for sets, write A union B, A inter B or A diff B",
    r"(^|subject to)\s*\w+(\[[^]]*\]|\s*\{[^}]*\})\s*:": "a label has no index: write cap: x[i] <= 4 for i in items",
    r"\bforall\s+(\w+)\s+in\s[^:]*:.*\[[^]]*\b\1\b": "to repeat a constraint, write x[i] >= 0 for i in items",
    r"\.(duals?|shadow_prices?|slack|rc)\b": "write r.multipliers.cap, r.slacks.cap or r.reduced_costs.buy",
    r"\.(objective|obj|objective_value)\b": "the optimum is r.value",
    r"subject to\s+for\s": "a loop follows its constraint: write x[i] >= 0 for i in items",
    r":=": "write = to give a name",
    r"~=|<>|=/=": "write != for not equal",
    r"\\[A-Za-z]+": "LaTeX is not read: write <=, >=, a/b and sqrt(x)",
    r"^\s*(//|--\s|/\*|%)": "a comment starts with #",
    r"\bin\s*\[[^],]*;": "write x in [0, 1], with a comma",
    r"â‰|âˆ|Â[²³·\u00a0]|Ã—": "this is UTF-8 that was saved again as Windows-1252; type the symbol anew",
}
_DECIMAL_COMMA = re.compile(r"(?<![\w.^])\d+(,\d+)+(\.\d+)?")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_NEEDS_NO_COMMA = ("expected a constraint", "expected an interval", "`,` is not expected", "this comma")


def _without_commas(numeral: str) -> str:
    whole, decimal = numeral.replace(",", ""), numeral.replace(",", ".")
    if not _THOUSANDS.fullmatch(numeral):
        return f"a decimal is written with a point: {decimal}" if decimal.count(".") == 1 else "a list has [brackets]"
    return f"a number has no commas: write {whole}" + f", or {decimal} if that is a decimal" * (decimal.count(".") == 1)


def add_hint(error: InputError) -> InputError:
    """A habit on the line of an error is its likeliest cause."""
    if (span := error.span) is None:
        return error
    start = max(span.start - span.column + 1, span.start - 200)
    line = span.source.text[start : span.start + 200].partition("\n")[0].partition("#")[0]
    calls = (error.hint or "").partition("in the call at")
    if hint := next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), None):
        error.hint = f"{hint} ({calls[1]}{calls[2].replace(')', '', bool(calls[0]))})" if calls[1] else hint
    elif error.message.startswith("expected an integer") and re.search(r"\bsum\([^[]*\.\.", line):
        error.hint = error.hint or "for a formula in an end of the sum, write sum(k^2, k, 1, n)"
    elif error.message.startswith(_NEEDS_NO_COMMA) and (found := _DECIMAL_COMMA.search(line)):
        error.hint = _without_commas(found[0])
    return error
