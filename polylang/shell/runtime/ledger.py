"""The files that this worker's script reads and writes. None may be both, whichever comes first."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import partial

from polylang.compiler.evaluator import located
from polylang.errors import Source
from polylang.syntax import reading, tree

_inputs: set[str] = set()
_outputs: set[str] = set()


def begin(read_before: Iterable[str], outputs: Iterable[str] = ()) -> None:
    """Start a script. The `outputs` are those that the parent will write after it."""
    for kept, given in ((_inputs, read_before), (_outputs, outputs)):
        kept.clear()
        kept.update(given)


def inputs() -> frozenset[str]:
    return frozenset(_inputs)


def note_input(path: str) -> None:
    from polylang.formats.output import check_apart

    for output in _outputs:
        check_apart(output, [path])
    _inputs.add(os.path.realpath(path))


def read(path: str) -> Source:
    source = reading.from_file(path)
    note_input(path)
    return source


def reserve(path: str, read_later: Iterable[str] = ()) -> None:
    """For an output. Raises an error if it can't be written."""
    from polylang.formats.output import check_writable

    check_writable(path, [*_inputs, *read_later])
    _outputs.add(path)


def _pictures(statements: Sequence[tree.Statement]) -> list[tree.Text]:
    values = (statement.value for statement in statements if isinstance(statement, tree.Show | tree.Assignment))
    return [node.file for node in values if isinstance(node, tree.Query) and node.mode == "plot" and node.file]


def may_be_read(statements: Sequence[tree.Statement], folder: str) -> list[str]:
    """The script's modules; and any text in it may name a file that it reads, unless it names a picture."""
    texts = {node.span.start: node.text for node in tree.nodes_in(tuple(statements)) if isinstance(node, tree.Text)}
    for picture in _pictures(statements):
        del texts[picture.span.start]
    modules = [f"{statement.name.text}.pl" for statement in statements if isinstance(statement, tree.Import)]
    return [os.path.join(folder, name) for name in (*texts.values(), *modules)]


def reserve_pictures(statements: Sequence[tree.Statement], folder: str) -> None:
    """Before anything is solved or drawn."""
    if pictures := _pictures(statements):
        read_later = may_be_read(statements, folder)
        for picture in pictures:
            located(picture.span, partial(reserve, picture.text, read_later))
