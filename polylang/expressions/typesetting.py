"""Text, names and SymPy's expressions in LaTeX. SymPy is never left to spell a name: it takes `crabs` for |cr|."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

_SPECIAL = re.compile(r"([\\^~<>{}$&#%_])")
_SYMBOLS = {"\\": r"\backslash", "^": r"\hat{}", "~": r"\sim", "<": r"\lt", ">": r"\gt"}
_GREEK = (
    "alpha|beta|gamma|delta|epsilon|zeta|eta|theta|iota|kappa|lambda|mu|nu|xi|pi|rho|sigma|tau|upsilon|phi|chi|psi|omega|"
    "Gamma|Delta|Theta|Lambda|Xi|Pi|Sigma|Upsilon|Phi|Psi|Omega"
)
_INDEXED_LETTER = rf"({_GREEK}|[^\W\d_])(?:(\d*)|\[([-\d, ]+)\]|_([^\W_]+))"


def escaped(text: str) -> str:
    r"""Special characters stay outside \text, inside which MathJax and LaTeX read escapes differently.

    >>> print(escaped("a_b <c>"))
    \text{a}\_\text{b }{\lt}\text{c}{\gt}
    """
    parts = _SPECIAL.split(" ".join(text.split("\n")))
    return "".join(
        (f"{{{_SYMBOLS[part]}}}" if part in _SYMBOLS else f"\\{part}") if i % 2 else f"\\text{{{part}}}"
        for i, part in enumerate(parts)
        if part
    )


def name_latex(name: str) -> str:
    r"""A letter may have an index. Any other name is text.

    >>> print(*map(name_latex, ["x12", "theta_max", "A[1, 2]", "crabs"]))
    x_{12} \theta_{\text{max}} A_{1, 2} \text{crabs}
    """
    if not (found := re.fullmatch(_INDEXED_LETTER, name)):
        return escaped(name)
    letter = found[1] if len(found[1]) == 1 else f"\\{found[1]}"
    index = found[2] or found[3] or (found[4] and (found[4] if found[4].isdigit() else name_latex(found[4])))
    return f"{letter}_{{{index}}}" if index else letter


def names_latex(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """Those that would look alike, as x1 and x_1 would, or like something that is `taken`, are text."""
    spelt = {name: name_latex(name) for name in names}
    counts = Counter([*spelt.values(), *taken])
    return {name: latex if counts[latex] == 1 else escaped(name) for name, latex in spelt.items()}


def sympy_latex(whole: Any) -> str:
    """Of an expression, a relation, a matrix, or lists of those."""
    import sympy
    from sympy.printing.latex import LatexPrinter

    parts = sympy.Tuple(*sympy.flatten([whole]))
    symbols = parts.atoms(sympy.Symbol)
    constants = {"e": (sympy.E, sympy.exp), "i": (sympy.I,), r"\pi": (sympy.pi,)}
    spelt = names_latex({x.name for x in symbols}, [latex for latex, kinds in constants.items() if parts.has(*kinds)])

    class Printer(LatexPrinter):  # type: ignore[misc]
        def _print_AppliedUndef(self, call: Any, exp: str | None = None) -> str:
            text = rf"{name_latex(call.name)}{{\left({', '.join(map(self._print, call.args))} \right)}}"
            return text if exp is None else f"{text}^{{{exp}}}"

    has_words = len(spelt) > 1 and any(latex.startswith(r"\text") for latex in spelt.values())
    settings = {"symbol_names": {x: spelt[x.name] for x in symbols}, "mul_symbol": r" \, " if has_words else None}
    return str(Printer(settings).doprint(whole))
