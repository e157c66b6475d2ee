"""`frozen` beside the standard library's frozen dataclass."""

import dataclasses
import pickle

import pytest

import polylang
from polylang.frozen import field, frozen, replace


@frozen
class Ours:
    a: int
    b: list = field(default_factory=list, compare=False)
    c: int = field(default=3, repr=False)


@dataclasses.dataclass(frozen=True)
class Theirs:
    a: int
    b: list = dataclasses.field(default_factory=list, compare=False)
    c: int = dataclasses.field(default=3, repr=False)


@pytest.mark.parametrize("kind", [Ours, Theirs])
def test_behaviour(kind):
    x = kind(1)
    assert (x.a, x.b, x.c, repr(x)) == (1, [], 3, f"{kind.__name__}(a=1, b=[])") and x.b is not kind(1).b
    assert x == kind(c=3, b=[5], a=1) != kind(1, [], 4) and hash(x) == hash((1, 3)) and x != (1, [], 3)
    assert pickle.loads(pickle.dumps(x)) == x and dataclasses.replace(x, c=4) == kind(1, c=4)
    assert dataclasses.asdict(x) == {"a": 1, "b": [], "c": 3}
    for values, named in [((), {}), ((1, [], 2, 3), {}), ((1,), {"a": 1}), ((1,), {"d": 1})]:
        with pytest.raises(TypeError):
            kind(*values, **named)
    with pytest.raises(dataclasses.FrozenInstanceError):
        x.a = 2
    with pytest.raises(dataclasses.FrozenInstanceError):
        del x.a


def test_replace():
    assert replace(Theirs(1), c=4) == Theirs(1, c=4)
    assert replace(Ours(1, [2]), c=4).b == [2] and replace(Ours(1), c=4) == Ours(1, c=4)


def test_a_user_can_extend_a_result_as_a_dataclass():
    @dataclasses.dataclass(frozen=True, kw_only=True)
    class Labelled(polylang.Result):
        label: str = ""

    found = Labelled(query="minimize", status="unknown", guarantee="none", label="mine")
    assert (found.label, found.points) == ("mine", ()) and dataclasses.is_dataclass(polylang.Result)
