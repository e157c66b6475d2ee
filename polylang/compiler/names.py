"""What an unknown name may have been meant to be."""

from __future__ import annotations

import re
from collections.abc import Collection
from pathlib import Path

from polylang.errors import InputError, closest
from polylang.resources import data_folder

INFINITIES = ("inf", "oo", "∞")
IMAGINARY_UNITS = ("i", "j", "I")
"""As other systems write it. Here these are real variables."""

_SHORT_NAME = re.compile(r"[^\W\d_][0-9]*")
SYNONYMS = {"derivative": "diff", "integral": "integrate", "numerical_approx": "N", "determinant": "det"}
"""Sage's and AMPL's names of functions, which serve unless a script has its own use for them."""
SYNONYMS |= {"sorted": "sort", "identity_matrix": "eye", "card": "len", "nrows": "len"}
SYNONYMS |= dict.fromkeys(("simplify_full", "full_simplify", "simplify_trig", "simplify_rational"), "simplify")
_OTHER_SYSTEMS = {"apart": "partial_fraction", "grad": "gradient", "tr": "trace", "conjugate": "conj"}
_OTHER_SYSTEMS |= {"real": "re", "imag": "im", "lg": "log10", "cosec": "csc", "tg": "tan"}
_OTHER_SYSTEMS |= {"identity": "eye", "product": "prod", "length": "len", "Pi": "pi"}
_OTHER_SYSTEMS |= {"ceiling": "ceil", "sgn": "sign", "coeff": "coefficient", "comb": "binomial"}
_OTHER_SYSTEMS |= {"series": "taylor", "nullspace": "kernel", "shape": "size"}
_OTHER_SYSTEMS |= {"inv": "inverse", "Matrix": "matrix", "right_kernel": "kernel"}
_OTHER_SYSTEMS |= {"primes": "prime_range"}
_OTHER_SYSTEMS |= {"zero_matrix": "zeros", "float": "N", "echelon_form": "rref"}
_OTHER_SYSTEMS |= dict.fromkeys(("lambert_w", "LambertW", "ProductLog"), "lambertw")
_LACKING = {
    **dict.fromkeys(("gamma", "zeta"), "of the special functions, only erf, entropy and lambertw are known"),
    "enumerate": "loop over the positions, as in i*x[i] for i in 1..len(x)",
    "coefficients": "write [coefficient(p, x, k) for k in 0..degree(p, x)]",
    "find_root": "write solve cos(x) == x, x in [0, 1]",
    "crt": "write solve x % 3 == 2, x % 5 == 1, x in 0..14",
}


def is_implicit_variable(name: str) -> bool:
    """One letter and optional digits."""
    return _SHORT_NAME.fullmatch(name) is not None


def _nearest(name: str, known: Collection[str]) -> str | None:
    by_lower_case = {word.lower(): word for word in known}
    near = closest(name.lower(), by_lower_case, 0.7)
    return _OTHER_SYSTEMS.get(name) or (by_lower_case[near] if near else None)


def unknown_name(name: str, known: Collection[str]) -> InputError:
    if name in INFINITIES:
        return InputError(f"`{name}` is no number", hint="it can end a domain, as in x in [0, inf) or k in 0..inf")
    if name in ("ZZ", "integer", "integers", "NN", "naturals"):
        return InputError(f"unknown name `{name}`", hint="for an integer, write var n: integer, or n in 0..inf")
    pieces, nearest = _SHORT_NAME.findall(name), _nearest(name, known)
    hint = f"to make it a variable, write: var {name}"
    if found := re.fullmatch(r"pi([^\W\d_][0-9]*)", name):
        hint = f"did you mean pi*{found[1]}? Or, {hint}"
    elif "".join(dict.fromkeys(pieces)) == name and len(pieces) <= (2 if nearest else 3):
        hint = f"did you mean {'*'.join(pieces)}? Or, {hint}"
    elif nearest:
        hint = f"did you mean {nearest}? Or, {hint}"
    return InputError(f"unknown name `{name}`", hint=hint)


def _import_for(name: str) -> str | None:
    """The hint to import the module of the standard library that defines this function, if one does."""
    for module in sorted(Path(data_folder("stdlib")).glob("*.pl")):
        if re.search(rf"^{re.escape(name)}\(.*\) =", module.read_text(encoding="utf-8"), re.MULTILINE):
            return f"it is in the standard library: write import {module.stem}"
    return None


def unknown_function(name: str, known: Collection[str]) -> InputError:
    if is_implicit_variable(name):
        return InputError(f"`{name}` is not a function", hint=f"to multiply, write {name}*(...)")
    is_a_product = len(name) > 2 and name[1:] in known and name[0] in "xyztuvw"
    nearest = f"{name[0]}*{name[1:]}" if is_a_product else _nearest(name, known)
    guess = f"did you mean {nearest}?" if nearest else f"define it first: {name}(a) = ..."
    return InputError(f"unknown function `{name}`", hint=_LACKING.get(name.lower()) or _import_for(name) or guess)
