"""Scripts as people save them: in any common encoding, with any line ends."""

from __future__ import annotations

import io
import re
from math import inf

from polylang import limits
from polylang.errors import InputError, Source, Span

_LINE_END = re.compile("\r\r?\n|[\r\x85\u2028\u2029]")
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_FENCED = re.compile(r"(\s*)```[\w-]*( *\n.*\n)```\s*", re.DOTALL)


def from_text(name: str, text: str) -> Source:
    """Without what copying from a terminal or a Markdown page adds, and with the same line numbers."""
    text = _COLOUR.sub("", _LINE_END.sub("\n", text)).removesuffix("\x1a")  # DOS ends a file with Ctrl-Z
    fenced = _FENCED.fullmatch(text) if text.lstrip().startswith("```") else None
    return Source(name, fenced[1] + fenced[2] if fenced else text)


def from_bytes(name: str, data: bytes) -> Source:
    """Unicode if the bytes are that, or else Windows-1252. A ranking by likelihood would read `2×3` as `2Ã—3`."""
    limits.check(len(data), limits.FILE_BYTES, f"the size of {name} in bytes")
    if data.isascii() and b"\0" not in data:  # the decoder takes a while to load
        return from_text(name, data.decode("ascii"))
    import json

    import charset_normalizer

    unicode = json.detect_encoding(data)
    encodings = [unicode, "cp1252"] if unicode == "utf-8" else [unicode.removesuffix("-sig")]
    readings = charset_normalizer.from_bytes(data, cp_isolation=encodings, threshold=inf, preemptive_behaviour=False)
    if not readings:
        raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252", hint="save it as UTF-8")
    source = from_text(name, str(min(readings, key=lambda reading: reading.encoding == "cp1252")))
    if (place := source.text.find("\0")) >= 0:
        line = Span(source, place, place).line
        raise InputError(f"{name} is not text: it has a NUL byte on line {line}", hint="remove it, or save it as UTF-8")
    return source


def unpacked_name(path: str) -> str:
    """
    >>> unpacked_name("afiro.mps.GZ"), unpacked_name("afiro.mps")
    ('afiro.mps', 'afiro.mps')
    """
    return path[: -len(".gz")] if path.lower().endswith(".gz") else path


def _unpacked(path: str, data: bytes) -> bytes:
    """No more than the limit is ever expanded."""
    import gzip
    import zlib

    limits.check(len(data), limits.FILE_BYTES, f"the size of {path} in bytes")
    try:
        with gzip.open(io.BytesIO(data)) as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged, or is not compressed by gzip: {error}") from None
    limits.check(len(data), limits.FILE_BYTES, f"the size of {path} in bytes, once it is unpacked,")
    return data


def read_bytes(path: str) -> bytes:
    """A file whose name ends in .gz is unpacked."""
    try:
        with open(path, "rb") as file:
            data = file.read(limits.FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"can't read {path}: {getattr(error, 'strerror', error)}") from None
    return data if unpacked_name(path) == path else _unpacked(path, data)


def from_file(path: str) -> Source:
    return from_bytes(path, read_bytes(path))
