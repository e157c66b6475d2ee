"""The labels that index a list in place of 1, 2, 3: numbers, texts, or tuples of those.

A variable's name spells its labels as a script would, as in `ship["Seattle", 2026]`, so 1 and "1" never share a name.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from polylang.errors import InputError, closest
from polylang.storable import Storable

Part = int | Fraction | str
Key = tuple[Part, ...]
Label = Part | Key

# What would end the text, or be taken for an escape, for the digest of an atom or for the mark of a certified number.
_RESERVED = re.compile(r'"|\\(?=u\{)|@(?=[0-9a-f]{32})|(?<=\.\.\.)#')
_ESCAPE = re.compile(r"\\u\{(10[0-9a-f]{4}|(?!0*d[89a-f][0-9a-f]{2}\})[0-9a-f]{1,5})\}", re.IGNORECASE)
_PART = r'"[^"]*"|-?\d+(?:/\d+)?'
_INDEXED = re.compile(rf"([^\[]+)\[((?:{_PART})(?:, ?(?:{_PART}))*)\]")
_NUMERAL = re.compile(r"-?(?:0|[1-9][0-9]{0,17})(\.[0-9]{1,18})?")
_MOST_LISTED = 6


def quoted(text: str) -> str:
    r"""The text as a script spells it.

    >>> print(quoted('12" pipe'))
    "12\u{22} pipe"
    """
    text = _RESERVED.sub(lambda found: f"\\u{{{ord(found[0]):x}}}", text)
    if not text.isprintable():
        text = "".join(c if c.isprintable() else f"\\u{{{ord(c):x}}}" for c in text)
    return f'"{text}"'


def unescaped(text: str) -> str:
    """The text that stands between a script's quotation marks, with each escape replaced by its character."""
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def composed(text: str) -> str:
    """One spelling for texts that Unicode takes to be the same, as ü is with u and a combining diaeresis."""
    return unicodedata.normalize("NFC", str(text))


def parts_of(label: Label) -> Key:
    return label if isinstance(label, tuple) else (label,)


def label_of(key: Key) -> Label:
    return key[0] if len(key) == 1 else key


def spelled(label: Label) -> str:
    """The label as it stands between square brackets."""
    return ", ".join(quoted(part) if isinstance(part, str) else str(part) for part in parts_of(label))


def number_label(q: Fraction) -> Part:
    return q.numerator if q.denominator == 1 else q


def cell_label(text: str) -> Part:
    """A cell names its row by a number if it is a plain numeral. A code such as 007 stays text."""
    if not (found := _NUMERAL.fullmatch(text)):
        return composed(text)
    return number_label(Fraction(text)) if found[1] else int(text)


def indexed_name(stem: str, key: Key) -> str:
    return f"{stem}[{spelled(key)}]" if key else stem


def key_in(name: str, stem: str) -> Key | None:
    """The indices in a variable's name, or None if it is no entry of that array."""
    if not name.startswith(f"{stem}[") or not (found := _INDEXED.fullmatch(name)):
        return None
    texts = re.findall(_PART, found[2])
    return tuple(
        unescaped(x[1:-1]) if x[0] == '"' else number_label(Fraction(x)) if "/" in x else int(x) for x in texts
    )


def listing(labels: Sequence[Label]) -> str:
    """The first few labels, for a message."""
    texts = [f"({spelled(x)})" if isinstance(x, tuple) else spelled(x) for x in labels[:_MOST_LISTED]]
    return ", ".join(texts) + f" and {len(labels) - _MOST_LISTED:,} more" * (len(labels) > _MOST_LISTED)


def first_repeat(labels: Iterable[Label]) -> tuple[int, int] | None:
    """The positions of the first two labels that are the same."""
    seen: dict[Label, int] = {}
    return next(((seen[label], k) for k, label in enumerate(labels) if seen.setdefault(label, k) != k), None)


@dataclass(frozen=True)
class Labels(Storable):
    """Distinct labels in their order. Each has as many parts as there are titles, which may be empty."""

    labels: tuple[Label, ...]
    titles: tuple[str, ...] = ("",)

    def __getstate__(self) -> dict[str, object]:
        """Its lookup tables are not sent to other processes."""
        return {"labels": self.labels, "titles": self.titles}

    @property
    def width(self) -> int:
        return len(self.titles)

    @cached_property
    def positions(self) -> dict[Label, int]:
        return {label: k for k, label in enumerate(self.labels)}

    @cached_property
    def are_texts(self) -> bool:
        """Whether no label is a single number, so that a number can only mean a position."""
        return self.width == 1 and all(isinstance(label, str) for label in self.labels)

    @cached_property
    def _groups(self) -> dict[tuple[int, ...], dict[Key, list[int]]]:
        return {}

    @cached_property
    def parts(self) -> frozenset[Part]:
        return frozenset(part for label in self.labels for part in parts_of(label))

    def is_a_shuffle_of(self, other: Labels) -> bool:
        return self.labels != other.labels and self.positions.keys() == other.positions.keys()

    def find(self, label: Label) -> int | None:
        """The position of a label. A numeral in quotation marks finds its number too, as the heading "2026" does."""
        if (k := self.positions.get(label)) is not None:
            return k
        return self.positions.get(label_of(tuple(cell_label(x) if isinstance(x, str) else x for x in parts_of(label))))

    def absence(self, label: Label) -> InputError:
        near = isinstance(label, str) and closest(label, [x for x in self.labels[:1000] if isinstance(x, str)])
        hint = f"did you mean {quoted(near)}?" if near else f"the labels are {listing(self.labels) or 'none'}"
        return InputError(f"there is no label {listing([label])} here", hint=hint)

    def matching(self, pattern: Sequence[Part | None]) -> list[int]:
        """The positions of the labels that have the pattern's parts, where None stands for any."""
        fixed = tuple(i for i, part in enumerate(pattern) if part is not None)
        if fixed not in self._groups:
            groups = self._groups[fixed] = {}
            for k, label in enumerate(self.labels):
                groups.setdefault(tuple(parts_of(label)[i] for i in fixed), []).append(k)
        return self._groups[fixed].get(tuple(part for part in pattern if part is not None), [])


def checked_labels(labels: Iterable[Label], titles: Sequence[str] = ()) -> Labels:
    """Raises `InputError` unless they are distinct, and all have one number of parts."""
    listed = tuple(labels)
    widths = {len(parts_of(label)) for label in listed} or {len(titles) or 1}
    if len(widths) > 1 or 0 in widths:
        raise InputError("these labels are tuples of different lengths")
    if repeat := first_repeat(listed):
        raise InputError(f"the label {listing([listed[repeat[0]]])} is there twice", hint="a set {...} has each once")
    width = widths.pop()
    return Labels(listed, tuple(titles) if len(titles) == width else ("",) * width)
