from importlib import import_module

import pytest

from kc_cli.moved import PRESENT_NAMES


@pytest.mark.parametrize("former", PRESENT_NAMES)
def test_a_moved_module_keeps_its_former_name(former):
    assert import_module(former) is import_module(PRESENT_NAMES[former])
