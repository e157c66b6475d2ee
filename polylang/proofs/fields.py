"""The types that a step's fields may have. A field is written and read by its annotation alone.

| Annotation                       | In the file                                                             |
|----------------------------------|-------------------------------------------------------------------------|
| `Term`, `Formula`                | an expression, a formula                                                |
| `fmpq`                           | a rational in a string                                                  |
| `int`, `bool`, `None`, `str`     | themselves; a text is one line                                          |
| `Name`, `Index`, `Exponent`      | a variable's name; an integer from 0; one from 1 to 10,000              |
| `tuple[A, ...]`, `tuple[A, B]`   | a list                                                                  |
| `Log[A]`                         | a list that is not held in memory, if it is a field of the step itself  |
| a `NamedTuple` or a dataclass    | an object, without the fields that have their defaults                  |
| `A | B`                          | the first of them that fits; records must differ in their fields' names |

The entries of a log get no reasons, since the writer does not replay them.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Annotated, TypeVar

from polylang.proofs.terms import Term

Entry = TypeVar("Entry")

Formula = Annotated[Term, "formula"]
Name = Annotated[str, "name"]
Index = Annotated[int, "index"]
Exponent = Annotated[int, "exponent"]
Log = Annotated[Iterable[Entry], "log"]
