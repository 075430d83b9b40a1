from importlib import import_module

import pytest

from kc_cli import datasets, inputs
from kc_cli.moved import PRESENT_NAMES


@pytest.mark.parametrize("former", PRESENT_NAMES)
def test_a_moved_module_keeps_its_former_name(former):
    assert import_module(former) is import_module(PRESENT_NAMES[former])


def test_datasets_still_exports_the_readers():
    assert (datasets.read_input, datasets.from_array) == (inputs.read_input, inputs.from_array)
    assert all(getattr(datasets, name) for name in datasets.__all__)
