"""Many boxes at once, as arrays, for a search whose rules work on a whole batch."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

OFF_CENTRE = 0.4873  # where a side is cut, since minimizers and other critical points favour centres


@dataclass(frozen=True)
class Boxes:
    """A row for each variable, and a column for each box. Any further array runs over them in its last axis."""

    low: NDArray[Any]
    high: NDArray[Any]

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([vars(boxes)[name] for boxes in batches], axis=-1) for name in vars(batches[0])))

    def __len__(self) -> int:
        return int(self.low.shape[1])

    def __getitem__(self, which: slice | NDArray[np.bool_ | np.intp]) -> Self:
        return type(self)(*(array[..., which] for array in vars(self).values()))

    def halves(self, weights: NDArray[Any]) -> Self:
        """Each box cut across its side of greatest weight, with all the lower halves first."""
        is_cut = np.arange(len(self.low))[:, None] == np.argmax(weights, axis=0)
        if np.issubdtype(self.low.dtype, np.integer):
            below = self.low + (self.high - self.low) // 2
            above = below + 1
        else:
            below = above = np.clip(self.low + OFF_CENTRE * (self.high - self.low), self.low, self.high)
        lower = replace(self, high=np.where(is_cut, below, self.high))
        return self.joined([lower, replace(self, low=np.where(is_cut, above, self.low))])
