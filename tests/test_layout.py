"""Data flows one way through the package."""

import ast
import re
from collections import Counter
from functools import cache
from graphlib import CycleError, TopologicalSorter

import pytest

from kc_cli.algorithms import ALGORITHMS
from kc_cli.problem.objectives import OBJECTIVES
from tests.support import ROOT

# These sit above the folder that holds them, since they use what uses it.
ABOVE_THEIR_FOLDER = {"datasets.named": "named"}


@cache
def modules():
    return {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): ast.parse(path.read_bytes())
        for path in (ROOT / "kc_cli").rglob("*.py")
    }


def nodes():
    return ((own, node) for own, tree in modules().items() for node in ast.walk(tree))


def modules_named(node):
    """By an import anywhere, or by a string, which `import_module` may be given."""
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module}.{alias.name}" for alias in node.names]
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    is_a_name = isinstance(node, ast.Constant) and re.fullmatch(r"[\w.]+\w", str(node.value))
    return [node.value] if is_a_name and isinstance(node.value, str) else []


@cache
def imports():
    """Pairs of a module and what it uses. Every import runs the package's `__init__` anyway."""
    return [
        (own, name)
        for own, node in nodes()
        for name in modules_named(node)
        if name.startswith("kc_cli.") and own != "kc_cli.__init__"
    ]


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


def test_an_import_by_a_string_is_seen():
    call = ast.parse('import_module("kc_cli.inputs")')
    assert [name for node in ast.walk(call) for name in modules_named(node)] == ["kc_cli.inputs"]


def test_no_two_classes_share_a_name():
    names = Counter(node.name.lstrip("_") for _, node in nodes() if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == ["Params"]


def test_nothing_tests_the_name_of_an_objective_or_an_algorithm():
    """But for the paper's report, whose tables are about particular algorithms."""
    testers = {
        own
        for own, node in nodes()
        if isinstance(node, ast.Compare | ast.MatchValue)
        for part in ast.walk(node)
        if isinstance(part, ast.Constant) and part.value in {*OBJECTIVES, *ALGORITHMS}
    }
    assert testers and all(own.startswith("kc_cli.reports.paper.") for own in testers)
