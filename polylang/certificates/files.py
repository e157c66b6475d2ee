"""What the files of every version share: JSON with no key twice, and the checksum."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Sequence
from typing import Any, TypeVar, cast

from polylang.certificates.streams import TWICE, Spooled, canonical
from polylang.errors import InputError, Source, Span
from polylang.proofs.invalid import Invalid
from polylang.proofs.reading.coding import MISSING, require

Key = TypeVar("Key")

FORMAT = "polylang-certificate"


def _digest(data: dict[str, Any]) -> str:
    """Of the canonical text. In that, a mark that no file can know holds the place of each log."""
    logs, mark = list[Spooled](), os.urandom(16).hex()

    def marked(log: object) -> list[str]:
        require(isinstance(log, Spooled), "a number is not a rational in a string")
        logs.append(cast(Spooled, log))
        return [mark]

    first, *pieces = canonical({key: data[key] for key in data if key != "sha256"}, default=marked).split(f'"{mark}"')
    digest = hashlib.sha256(first.encode())
    for log, piece in zip(logs, pieces, strict=True):
        for place, batch in enumerate(log.batches()):
            digest.update(b"," * bool(place) + batch)
        digest.update(piece.encode())
    return digest.hexdigest()


def sealed(data: dict[str, Any]) -> str:
    return json.dumps({**data, "sha256": _digest(data)})


def without_repeats(pairs: Sequence[tuple[Key, Any]]) -> dict[Key, Any]:
    """Of two values for one key, a reader might see the one and the checker the other."""
    table = dict(pairs)
    if len(table) < len(pairs):
        raise Invalid(TWICE)
    return table


def loaded(source: Source) -> Any:
    try:
        return json.loads(source.text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg}", Span(source, error.pos, error.pos + 1)) from None
    except (ValueError, RecursionError):
        raise InputError(f"{source.name} nests too deeply, or holds a number that is too long") from None


def check_seal(data: Any, name: str, form: str, version: int) -> None:
    if not isinstance(data, dict) or data.get("format") != form:
        raise InputError(f"{name} is not a polylang certificate")
    if data.get("version") != version:
        raise InputError(f"{name} has a format version that this polylang doesn't know", hint="upgrade polylang")
    try:
        # Some changes, such as one to a constraint that the identity does not use, would leave a valid proof.
        if data.get("sha256") != _digest(data):
            raise Invalid("the file has been changed since it was written")
    except (ValueError, RecursionError):
        raise Invalid(MISSING) from None
