"""The conic programs of a reading: inner ones, whose points solve it, and an outer one, whose bounds hold for it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from polylang.algebra.numbers.decimals import Enclosure
from polylang.certificates.identities import Certificate
from polylang.methods.cones.conic import levels, proofs
from polylang.methods.cones.conic.levels import Attempt
from polylang.methods.cones.conic.losses import is_lossless
from polylang.methods.cones.conic.reading import Reading
from polylang.methods.cones.conic.samples import Sampler
from polylang.model.findings import Box
from polylang.numeric.cones.models import Model, posed
from polylang.numeric.cones.optimum import Search
from polylang.numeric.cones.program import ONE
from polylang.numeric.cones.sides import Point

_MOST_UNKNOWNS_TO_SAMPLE = 50  # the samples make a dense linear program


class Settings(NamedTuple):
    order: int | None = None
    solver: str | None = None
    seed: int = 0


class Trial:
    """A reading with an identity for each of its claims, or for only some."""

    def __init__(
        self, reading: Reading, attempts: Sequence[Attempt], settings: Settings, outer: Model | None = None
    ) -> None:
        self.reading, self.attempts = reading, attempts
        self.model = replace(outer or reading.model, identities=[attempt.identity() for attempt in attempts])
        self.posed = posed(self.model)
        self.search = Search(self.posed, settings.solver, is_last=self.is_lossless and not (outer and outer.goal))

    @property
    def is_lossless(self) -> bool:
        """Whether its closure has every solution of the reading, so that its bounds and refutations count."""
        are_complete = all(attempt.is_dense and is_lossless(attempt.claim) for attempt in self.attempts)
        return are_complete and self.reading.has_all_logarithms

    def box(self, coordinates: Sequence[fmpq]) -> Box:
        return {name: Enclosure(x, x) for name, x in zip(self.reading.unknowns, coordinates[1:], strict=False)}

    def identities(self, point: Point) -> tuple[Certificate, ...]:
        parts = zip(self.attempts, self.model.identities, self.posed.places, strict=True)
        return tuple(c for part in parts for c in proofs.certificates(*part, point, self.reading.symbols))


def _attempts(reading: Reading, model: Model, order: int | None, only_lossless: bool) -> Iterator[list[Attempt]]:
    forms = [model.goal, *model.equations, *(form for rows, *_ in model.inequalities for row in rows for form in row)]
    claims = [claim for claim in reading.claims if is_lossless(claim) or not only_lossless]
    return levels.rising(claims, sorted({j for form in forms for j in form}), order)


def trials(reading: Reading, settings: Settings) -> Iterator[Trial]:
    """With rising degrees. A point of any of them solves the reading."""
    for attempts in _attempts(reading, reading.model, settings.order, only_lossless=False):
        yield Trial(reading, attempts, settings)


class Outer:
    """The claims whose identities lose nothing, and the others at sample points, of which it gathers ever more."""

    def __init__(self, reading: Reading, settings: Settings) -> None:
        self._reading, self._settings = reading, settings
        lossy = [claim for claim in reading.claims if not is_lossless(claim) and Sampler.takes(claim)]
        lossy *= reading.model.count <= _MOST_UNKNOWNS_TO_SAMPLE
        self._samplers = [Sampler(claim, settings.seed) for claim in lossy]
        self._cuts = [cut for sampler in self._samplers for cut in sampler.scattered(20 + 3 * reading.model.count)]

    def learn_from(self, coordinates: Sequence[fmpq]) -> bool:
        """Whether there was anything to learn."""
        values, before = [ONE, *coordinates[1:]], len(self._cuts)
        self._cuts += (cut for sampler in self._samplers for cut in sampler.worst(values))
        return len(self._cuts) > before

    def trial(self) -> Trial | None:
        reading = self._reading
        model = replace(reading.model, inequalities=[*reading.model.inequalities, *self._cuts])
        candidates = (Trial(reading, each, self._settings, model) for each in _attempts(reading, model, 0, True))
        return next((trial for trial in candidates if trial.is_lossless), None)
