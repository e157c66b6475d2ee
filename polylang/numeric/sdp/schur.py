"""The Schur complement of an interior-point step, whose entry (i, j) is the trace of A_i X A_j W.

Each A_i gets the formula that is cheapest for its entries and its rank (Fujisawa, Kojima and Nakata, Exploiting
sparsity in primal-dual interior-point methods for semidefinite programming, 1997).
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array, diags_array, vstack

from polylang.algebra.arrays import Array
from polylang.execution.work import spend
from polylang.numeric.intervals import Indices
from polylang.numeric.sdp.problem import stacks

LARGEST_STACKED = 30
_ROWS_AT_ONCE, _ENTRIES_AT_ONCE = 48, 10**6
_ROUNDING = 1e-15

Piece = tuple[Indices, Indices, Array]
"""Rows, columns and values, which broadcast against each other. Values at one place add up."""


class Group:
    """Matrices of one size, stacked. `places` says where their entries are in vec(X)."""

    def __init__(self, a: csr_array, members: Indices, places: Indices) -> None:
        self.a, self.transposed, self.members, self.places = a, csr_array(a.T), members, places
        self.shape, self.size = places.shape, places.shape[1]

    def adjoint(self, y: Array) -> Array:
        return (self.transposed @ y).reshape(self.shape)  # type: ignore[no-any-return]

    def pieces(self, x: Array, w: Array) -> Iterator[Piece]:
        raise NotImplementedError

    def add_schur(self, schur: Array, x: Array, w: Array) -> None:
        for rows, columns, values in self.pieces(x, w):
            np.add.at(schur.ravel(), (rows * len(schur) + columns).ravel(), values.ravel())


class _Scalars(Group):
    def pieces(self, x: Array, w: Array) -> Iterator[Piece]:
        found = (self.a @ diags_array((x * w).ravel()) @ self.transposed).tocoo()
        spend(300 + found.nnz / 30)
        yield found.row.astype(np.intp), found.col, found.data


class _Small(Group):
    """Each matrix has its own A_i as a dense array. Those with about as many of them are multiplied at once."""

    @cached_property
    def _batches(self) -> list[tuple[Indices, Indices, Array]]:
        """For each batch: its matrices; the numbers i for each, padded with 0; and the A_i, padded with zeros."""
        entries, height, area = self.transposed.tocoo(), self.a.shape[0], self.size**2
        owners, places = np.divmod(entries.row.astype(np.intp), area)
        pairs, pair_of = np.unique(owners * height + entries.col, return_inverse=True)
        counts = np.bincount(pairs // height, minlength=len(self.members))
        slots, classes, batches = pair_of - (np.cumsum(counts) - counts)[owners], np.frexp(counts**2)[1], []
        for alike in (np.flatnonzero(classes == each) for each in np.unique(classes[counts > 0])):
            width = counts[alike].max()
            for chosen in np.array_split(alike, min(len(alike), 1 + len(alike) * width**2 // _ENTRIES_AT_ONCE)):
                own = np.isin(owners, chosen)
                at = np.searchsorted(chosen, owners[own]), slots[own]
                rows, data = np.zeros((len(chosen), width), np.intp), np.zeros((len(chosen), width, area))
                rows[at], data[*at, places[own]] = entries.col[own], entries.data[own]
                batches.append((chosen, rows, data))
        return batches

    def pieces(self, x: Array, w: Array) -> Iterator[Piece]:
        for chosen, rows, data in self._batches:
            (count, width, area), n = data.shape, self.size
            spend(50 + count * width * (0.2 + area / 200 + width * (area + 100) / 20_000))
            halves = (data.reshape(count, width * n, n) @ w[chosen]).reshape(count, width, n, n)
            images = (x[chosen, None] @ halves).reshape(data.shape)
            yield rows[:, :, None], rows[:, None, :], data @ images.swapaxes(1, 2)


def _as_one_term(matrix: coo_array) -> tuple[csr_array, csr_array] | None:
    """Return u and v if the matrix is uv', up to rounding."""
    dense = matrix.toarray()
    pivot = np.abs(dense.diagonal()).argmax()
    if not dense[pivot, pivot]:
        return None
    u, v = dense[[pivot]], dense[[pivot]] / dense[pivot, pivot]
    return (csr_array(u), csr_array(v)) if (abs(dense - u.T * v) <= _ROUNDING * abs(dense)).all() else None


class _Large(Group):
    """One matrix. Each A_i is a sum of terms uv': one for each of its rows, or one in all if its rank is 1.

    For two A_i with few terms, the entry is a sum of products (v'Xu)(v'Wu). For another, X A_i W is formed.
    """

    def __init__(self, a: csr_array, members: Indices, places: Indices) -> None:
        super().__init__(a, members, places)
        owners, u, v = self._terms()
        counts, n = np.bincount(owners, minlength=a.shape[0]), self.size
        order = np.argsort(counts, kind="stable")[np.count_nonzero(counts == 0) :]
        by_terms = counts[order] * np.cumsum(counts[order]) / 30  # in microseconds, with all the sparser ones
        by_image = n * n * (20 + counts[order]) / 10_000 + a.nnz / 500
        few = int(np.logical_and.accumulate(by_terms < by_image).sum())
        self._light, self._heavy = np.sort(order[:few]), order[few:]
        terms = csr_array((np.ones(len(owners)), (owners, np.arange(len(owners)))), shape=(a.shape[0], len(owners)))
        own = terms[self._light].indices
        self._sums, self._u, self._v = terms[self._light][:, own], u[own], v[own]
        step, self._bands = max(1, _ENTRIES_AT_ONCE // 10 * few // max(len(own), 1) ** 2), []
        for start in range(0, few, step):
            band = terms[rows := self._light[start : start + step]]
            self._bands.append((rows, band[:, band.indices], u[band.indices], v[band.indices]))
        self._used = np.concatenate([self._light, self._heavy])
        self._data = a[self._used]
        self._chunks = []
        for start in range(0, len(self._heavy), _ROWS_AT_ONCE):
            part = terms[rows := self._heavy[start : start + _ROWS_AT_ONCE]]
            is_present = np.arange(counts[rows].max()) < counts[rows, None]
            padded = np.zeros(is_present.shape, np.intp)
            padded[is_present] = part.indices
            self._chunks.append((rows, diags_array(is_present.ravel() * 1.0) @ u[padded.ravel()], v[padded.ravel()]))

    def _terms(self) -> tuple[Indices, csr_array, csr_array]:
        """Return the number i of each term, and the vectors u and v as rows."""
        n, by_rows = self.size, csr_array(self.a.reshape((-1, self.size)))
        used = np.flatnonzero(np.diff(by_rows.indptr))
        counts = np.bincount(used // n, minlength=self.a.shape[0])
        are_full = np.flatnonzero((counts > n // 4) & (np.diff(self.a.indptr) == counts**2))
        single = {i: term for i in are_full if (term := _as_one_term(by_rows[i * n : (i + 1) * n]))}
        used = used[~np.isin(used // n, list(single))]
        units = csr_array((np.ones(len(used)), used % n, np.arange(len(used) + 1)), shape=(len(used), n))
        us, vs = zip((units, by_rows[used]), *single.values(), strict=True)
        return np.array([*used // n, *single], np.intp), csr_array(vstack(us)), csr_array(vstack(vs))

    def pieces(self, x: Array, w: Array) -> Iterator[Piece]:
        n, terms = self.size, self._u.shape[0]
        spend(300 + terms**2 / 60 + n * (self._u.nnz + self._v.nnz) / 300)
        left, right = np.ascontiguousarray((self._u @ x[0]).T), np.ascontiguousarray((self._v @ w[0]).T)
        for rows, sums, u, v in self._bands:
            yield self._light[:, None], rows, self._sums @ (sums @ ((v @ left) * (u @ right))).T
        for rows, u, v in self._chunks:
            spend(100 + n * n * (20 * len(rows) + u.shape[0]) / 10_000 + len(rows) * self.a.nnz / 500)
            left, right = (u @ x[0]).reshape(len(rows), -1, n), (v @ w[0]).reshape(len(rows), -1, n)
            found = self._data @ (left.swapaxes(1, 2) @ right).reshape(len(rows), -1).T
            yield rows[:, None], self._used, found.T
            yield self._light[:, None], rows, found[: len(self._light)]


def groups_of(a: csr_array, sizes: Sequence[int]) -> list[Group]:
    """Sort the matrices into groups: the small ones by size, and each large one by itself."""
    columns, groups = a.tocsc(), list[Group]()
    for members, places in stacks(sizes):
        n = places.shape[1]
        kind = _Scalars if n == 1 else _Small if n <= LARGEST_STACKED else _Large
        for part in [slice(k, k + 1) for k in range(len(members))] if kind is _Large else [slice(None)]:
            groups.append(kind(csr_array(columns[:, places[part].ravel()]), members[part], places[part]))
    return groups


def sparse_schur(pieces: Iterator[Piece], height: int) -> csr_array:
    """Add the pieces up in a sparse matrix."""
    flat = ([part.ravel() for part in np.broadcast_arrays(*piece)] for piece in pieces)
    rows, columns, values = map(np.concatenate, zip(*flat, strict=True))
    spend(300 + len(values) / 20)
    return csr_array((values, (rows, columns)), shape=(height, height))
