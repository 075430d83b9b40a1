"""Data flows one way through the package."""

import ast
from functools import cache
from graphlib import CycleError, TopologicalSorter

import pytest

from tests.support import ROOT

# These sit above the folder that holds them, since they use what uses it.
ABOVE_THEIR_FOLDER = {"datasets.named": "named"}


@cache
def imports():
    """Pairs of module paths, those within functions and for type checkers included."""
    return list(_imports())


def _imports():
    for path in (ROOT / "kc_cli").rglob("*.py"):
        own = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            names = [node.module] if isinstance(node, ast.ImportFrom) else []
            names += [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            yield from ((own, name) for name in names if name.startswith("kc_cli."))


def order_of_siblings(pairs):
    """Raises CycleError if the folders and modules of some folder import each other in a circle."""
    sorter = TopologicalSorter()
    for pair in pairs:
        for old, new in ABOVE_THEIR_FOLDER.items():
            pair = [name.replace(old, new) for name in pair]
        user, used = (name.split(".") for name in pair)
        depth = next((i for i, (a, b) in enumerate(zip(user, used, strict=False)) if a != b), None)
        if depth is not None:
            sorter.add(".".join(user[: depth + 1]), ".".join(used[: depth + 1]))
    return list(sorter.static_order())


def test_no_two_folders_or_modules_import_each_other():
    order = order_of_siblings(imports())
    steps = [f"kc_cli.inputs.{name}" for name in ("tables", "guessing", "loading")]
    assert [name for name in order if name in steps] == steps


def test_a_circle_would_be_found():
    with pytest.raises(CycleError):
        order_of_siblings([*imports(), ("kc_cli.datasets.metrics", "kc_cli.inputs.limits")])


@pytest.mark.parametrize("folder", ["formats", "tables", "building"])
def test_only_one_step_guesses(folder):
    used = [name for own, name in imports() if own.startswith(f"kc_cli.inputs.{folder}.")]
    assert used and not any("guessing" in name for name in used)
