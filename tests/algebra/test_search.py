"""The tree search, with rules that are simple enough to check by enumeration."""

from itertools import product

import numpy as np
import pytest

from polylang.numeric.boxes import Boxes
from polylang.numeric.search import Frontier, Search


class OnACircle(Search):
    """The integer points of x^2 + y^2 == 325 in the first quadrant."""

    def __init__(self, size):
        super().__init__(Frontier(Boxes(np.array([[0], [0]]), np.array([[20], [31]]))))
        self.size, self.points = size, []

    def batch_size(self):
        return self.size

    def contract(self, boxes):
        return boxes[((boxes.low**2).sum(axis=0) <= 325) & ((boxes.high**2).sum(axis=0) >= 325)]

    def settle(self, boxes):
        is_point = (boxes.low == boxes.high).all(axis=0)
        self.points += map(tuple, boxes[is_point].low.T.tolist())
        return boxes[~is_point]

    def cut(self, boxes):
        self.frontier.add(boxes.halves(boxes.high - boxes.low))


@pytest.mark.parametrize("size", [1, 3, 1000])
def test_each_point_is_found_once_whatever_the_size_of_a_batch(size):
    (search := OnACircle(size)).run()
    assert sorted(search.points) == [(x, y) for x, y in product(range(21), range(32)) if x * x + y * y == 325]


def test_a_search_that_is_stopped_goes_on_where_it_was():
    search = OnACircle(1)
    search.run(until=lambda: search.searched >= 10)
    assert search.searched == 10 and search.frontier
    search.run()
    assert len(search.points) == 6  # 325 = 1 + 18^2 = 6^2 + 17^2 = 10^2 + 15^2


def test_the_halves_of_a_real_box_meet():
    halves = Boxes(np.array([[0.0], [-1.0]]), np.array([[1.0], [3.0]])).halves(np.array([[1], [2]]))
    assert halves.low[0].tolist() == [0, 0] and halves.high[0].tolist() == [1, 1]
    assert -1 == halves.low[1, 0] < halves.high[1, 0] == halves.low[1, 1] < halves.high[1, 1] == 3
