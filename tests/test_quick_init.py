from dataclasses import dataclass, field, replace
from functools import cached_property

import pytest

from kc_cli.datasets import Dataset
from kc_cli.datasets.dataset import Reading
from kc_cli.datasets.instance import Instance
from kc_cli.quick_init import quick_init, quick_replace
from kc_cli.solving.selection import Selection


@dataclass(frozen=True)
class Square:
    side: int
    unit: str = "m"
    notes: list = field(default_factory=list)

    @cached_property
    def area(self):
        return self.side**2


def test_quick_init_makes_what_the_constructor_makes():
    first, second = quick_init(Square)(side=2), quick_init(Square)(side=3, notes=["tiled"])
    assert vars(first) == vars(Square(2)) and vars(second) == vars(Square(3, notes=["tiled"]))
    assert first.notes is not quick_init(Square)(side=2).notes


def test_quick_replace_leaves_behind_what_was_cached():
    square = Square(2, "km")
    assert square.area == 4
    larger = quick_replace(square, side=3)
    assert larger == replace(square, side=3) and (larger.area, square.side) == (9, 2)


@pytest.mark.parametrize("cls", [Dataset, Instance, Reading, Selection])
def test_the_classes_that_are_made_so_need_no_constructor(cls):
    assert not hasattr(cls, "__post_init__") and "__slots__" not in vars(cls)
