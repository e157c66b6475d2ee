"""What an unknown name may have been meant to be."""

from __future__ import annotations

import re
from collections.abc import Collection
from difflib import get_close_matches

from polylang.errors import InputError

INFINITIES = ("inf", "oo", "∞")

_SHORT_NAME = re.compile(r"[^\W\d_][0-9]*")
_OTHER_SYSTEMS = {
    "lg": "log10",
    "cosec": "csc",
    "conjugate": "conj",
    "derivative": "diff",
    "grad": "gradient",
    "tr": "trace",
}
_OTHER_SYSTEMS |= {"real": "re", "imag": "im", "tg": "tan"}
_OTHER_SYSTEMS |= {"identity": "eye", "product": "prod", "length": "len", "simplify": "expand", "Pi": "pi"}


def is_implicit_variable(name: str) -> bool:
    """One letter and optional digits."""
    return _SHORT_NAME.fullmatch(name) is not None


def _nearest(name: str, known: Collection[str]) -> str | None:
    by_lower_case = {word.lower(): word for word in known}
    matches = get_close_matches(name.lower(), by_lower_case, 1, 0.7)
    return _OTHER_SYSTEMS.get(name) or (by_lower_case[matches[0]] if matches else None)


def unknown_name(name: str, known: Collection[str]) -> InputError:
    if name in INFINITIES:
        return InputError(f"`{name}` is no number", hint="it can end a domain, as in x in [0, inf) or k in 0..inf")
    pieces, nearest = _SHORT_NAME.findall(name), _nearest(name, known)
    hint = f"to make it a variable, write: var {name}"
    if "".join(dict.fromkeys(pieces)) == name and len(pieces) <= (2 if nearest else 3):
        hint = f"did you mean {'*'.join(pieces)}? Or, {hint}"
    elif nearest:
        hint = f"did you mean {nearest}? Or, {hint}"
    return InputError(f"unknown name `{name}`", hint=hint)


def unknown_function(name: str, known: Collection[str]) -> InputError:
    if is_implicit_variable(name):
        return InputError(f"`{name}` is not a function", hint=f"to multiply, write {name}*(...)")
    nearest = _nearest(name, known)
    hint = f"did you mean {nearest}?" if nearest else f"define it first: {name}(a) = ..."
    return InputError(f"unknown function `{name}`", hint=hint)
