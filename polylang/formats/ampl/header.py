"""The ten lines that open an NL file, and the names in the files beside it."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from polylang import limits
from polylang.errors import InputError, Source
from polylang.formats.lines import Line, end_of, lines_of
from polylang.syntax import reading

# For each line after the first, how many numbers it must have. Later releases of AMPL add more.
_LEAST_COUNTS = (3, 2, 2, 3, 2, 5, 2, 2, 5)
LINES_IN_THE_HEADER = 1 + len(_LEAST_COUNTS)


@dataclass(frozen=True)
class Header:
    options: Sequence[str]
    """Their number, and then each. The solution must repeat them."""
    tolerance: str | None
    """One more of them, which the solution has in another place."""
    variables: int
    constraints: int
    objectives: int
    logical_constraints: int
    defined_variables: int
    binaries: range
    integers: Sequence[range]
    entries: dict[str, int]
    """How many there are in all the segments J, and in all the segments G."""
    arithmetic: int
    """For the binary form: 1 if the least byte of a number comes first, 2 if it comes last, and 0 if that is untold."""


class Lines:
    def __init__(self, source: Source) -> None:
        self.source, self._lines = source, lines_of(source, comment="#")

    def __iter__(self) -> Iterator[Line]:
        return self._lines

    def take(self) -> Line:
        if (line := next(self._lines, None)) is None:
            raise self.cut_short("this file ends inside a segment")
        return line

    def cut_short(self, message: str) -> InputError:
        return InputError(message, end_of(self.source), "it may have been cut short")


def lettered(line: Line) -> Line:
    """With its first letter as a field of its own."""
    letter, rest = line.fields[0][0], line.fields[0][1:]
    return line._replace(fields=[letter, *filter(None, [rest]), *line.fields[1:]])


def _options(line: Line) -> tuple[list[str], str | None]:
    if line.fields[0].lower() not in "gbz":
        raise line.expected(0, "`g` or `b`, with which an NL file starts")
    count = line.natural(1) if line.field(1) else 0
    listed = [str(line.natural(k)) for k in range(2, 2 + min(count, len(line.fields)))]
    if listed[1:2] == ["3"]:  # then a tolerance follows, which counts as two
        line.number(2 + count)
        return [str(count + 2), *listed], line.fields[2 + count]
    return [str(count), *listed], None


def read_header(lines: Lines) -> Header:
    options, tolerance = _options(lettered(lines.take()))
    counts, places = [], []
    for least in _LEAST_COUNTS:
        places.append(line := lines.take())
        counts.append([line.natural(k) for k in range(max(least, len(line.fields)))])
    sizes, _, _, nonlinear, extras, discrete, entries, _, common = counts
    n, constraints, objectives, logical = *sizes[:3], sum(sizes[5:6])
    if n > limits.VARIABLES or max(constraints + logical, objectives) > limits.CONSTRAINTS:
        message = f"this is past the limits of {limits.VARIABLES:,} variables and {limits.CONSTRAINTS:,} constraints"
        raise places[0].error(int(n <= limits.VARIABLES), message)
    if extras[1]:
        raise places[4].error(1, "this model calls external functions, and nothing can be proved of those")
    # The nonlinear variables come first, in three groups that each end with their integers.
    in_constraints, in_objectives, in_both = nonlinear[:3]
    group_ends = [in_both, in_constraints, max(in_constraints, in_objectives)]
    integers = [range(end - count, end) for end, count in zip(group_ends, discrete[2:], strict=False)]
    binaries = range(n - discrete[1] - discrete[0], n - discrete[1])
    starts = [each.start for each in (*integers, binaries)]
    if any(start < before for start, before in zip(starts, [0, *group_ends], strict=True)):
        raise places[5].error(0, "these counts of integers don't fit the counts of variables above")
    integers.append(range(binaries.stop, n))
    totals = {"J": entries[0], "G": entries[1]}
    defined, arithmetic = sum(common), sum(extras[2:3])
    return Header(
        options, tolerance, n, constraints, objectives, logical, defined, binaries, integers, totals, arithmetic
    )


def names_beside(source: Source, ending: str) -> list[str] | None:
    """The lines of the file that has the same stem, if there is one."""
    path = os.path.splitext(reading.unpacked_name(source.name))[0] + ending
    if not os.path.isfile(path):
        return None
    return [name for line in reading.from_file(path).text.split("\n") if (name := line.strip())]
