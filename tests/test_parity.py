"""The command, the API and a config solve or refuse the same requests."""

import json
import logging
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli.experiments.config import load_config
from kc_cli.experiments.perform import perform
from kc_cli.experiments.plan import make_plan

pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")

RNG = np.random.default_rng(1)
PLACES = (10 * RNG.random((12, 2))).round(2)
NAMES = [f"town {letter}" for letter in "abcdefghijkl"]
PEOPLE = RNG.integers(1, 9, 12)
DISTANCES = cdist(PLACES, PLACES).round(2)
REFUSED = "refused"
KINDS = {"points.csv": "points", "matrix.csv": "distances", "pairs.csv": "distances"}
KINDS |= {"roads.csv": "network"}
FUNCTION = f"def measure(i, j):\n    return {DISTANCES.tolist()}[i][j]\n"

OPTIONS = [
    {"k": 3},
    {"k": 13},
    {"radius": 9},
    {"k": 3, "objective": "cover"},
    {"radius": 9, "objective": "cover"},
    {"radius": 9, "objective": "spread"},
    {"k": 2, "radius": 4, "objective": "most"},
    {"k": 2, "objective": "most"},
    {"k": 2, "radius": 4, "objective": "most", "outliers": 1},
    {"k": 3, "objective": "mean"},
    {"k": 3, "objective": "mean", "radius": 4, "weights": "people.csv"},
    {"radius": 4, "objective": "mean"},
    {"keep": "some.txt"},
    {"k": 3, "capacity": 4},
    {"k": 3, "capacity": "people.csv", "objective": "mean"},
    {"k": 3, "redundancy": 2},
    {"k": 3, "redundancy": 2, "objective": "spread"},
    {"k": 3, "outliers": 2},
    {"k": 3, "outliers": "20%", "objective": "spread"},
    {"k": 3, "items": "some.txt"},
    {"k": 3, "items": "all.txt"},
    {"k": 3, "items": "all.txt", "objective": "spread"},
    {"k": 2, "sites": "some.txt"},
    {"k": 3, "sites_are": "from"},
    {"k": 3, "weights": "people.csv"},
    {"k": 3, "weights": "people.csv", "objective": "cover", "outliers": 6},
    {"k": 6, "keep": "some.txt", "objective": "cover"},
    {"k": 6, "keep": "some.txt"},
    {"k": 3, "keep": "town c", "first_center": 4, "objective": "cover"},
    {"k": 3, "first_center": "town c", "objective": "spread"},
    {"k": 3, "first_center": "farthest-pair", "objective": "spread"},
    {"k": 3, "standardize": True, "objective": "cover"},
    {"k": 3, "metric": "manhattan", "objective": "cover"},
    {"k": 3, "epsilon": 0.5, "objective": "cover"},
    {"k": 3, "time_limit": 5, "objective": "spread"},
    {"k": 3, "time_limit": 5, "objective": "cover"},
    {"k": 3, "algorithm": "cover"},
    {"k": 3, "algorithm": "lazy", "objective": "cover"},
    {"k": 3, "algorithm": "naive", "keep": "town c"},
]


def label(options):
    return " ".join(f"{key}={value}" for key, value in options.items())


@pytest.fixture(autouse=True)
def _files(kc):
    pd.DataFrame(PLACES, NAMES, ["x", "y"]).to_csv("points.csv", index_label="name")
    pd.DataFrame(DISTANCES, NAMES, NAMES).to_csv("matrix.csv")
    pairs = [(NAMES[i], NAMES[j], DISTANCES[i, j]) for i, j in combinations(range(12), 2)]
    files = {"pairs.csv": pairs, "roads.csv": pairs[::2], "log.csv": pairs[::2] + pairs[::3]}
    for name, rows in files.items():
        pd.DataFrame(rows, columns=["from", "to", "distance"]).to_csv(name, index=False)
    pd.DataFrame({"name": NAMES, "people": PEOPLE}).to_csv("people.csv", index=False)
    Path("all.txt").write_text("\n".join(NAMES))
    Path("some.txt").write_text("\n".join(NAMES[1::3]))
    Path("distance.py").write_text(FUNCTION)


def by_command(kc, source, options, *more):
    words = [source, "--json", *more]
    for key, value in options.items():
        words += [f"{'-' if key == 'k' else '--'}{key.replace('_', '-')}"]
        words += [] if value is True else [value]
    finished = kc("select", *words)
    if finished.code:
        assert finished.refused() and "dataset." not in finished.err
        return REFUSED
    return summary(json.loads(finished.out))


def by_api(function, *arguments, **options):
    try:
        selection = function(*arguments, **options)
    except kc_cli.InputError:
        return REFUSED
    selection = getattr(selection, "selection", selection)
    return summary({key: getattr(selection, key) for key in FIELDS})


FIELDS = ("centers", "radius", "problem", "objective", "algorithm", "optimal", "estimated")


def summary(fields):
    return {key: fields[key] for key in FIELDS}


def by_config(source, options):
    config = {"dataset": {"name": KINDS[source], "path": source}, "repetitions": 1}
    if "algorithm" in options:
        config["oracle"] = "exact"
    Path("config.yaml").write_text(yaml.safe_dump(config | options))
    try:
        plan = make_plan(load_config(Path("config.yaml")))
        (run,) = plan.runs
        row = perform(run, plan.data_of(run.cell))
    except kc_cli.InputError:
        return REFUSED
    return row["algorithm"], sorted(map(int, row["centers"].split())), row["bottleneck"]


def as_a_config_means_it(source, options):
    """The request of the command that equals this config, by the table in docs/experiments.md."""
    is_squared = KINDS[source] == "points" and options.get("objective") != "mean"
    differences = {"metric": "mean_squared"} if is_squared else {}
    is_beyond_the_paper = {"weights", "keep", "radius"} & set(options) or source == "roads.csv"
    if is_beyond_the_paper and "algorithm" not in options:
        differences["objective"] = "cover"
    return differences | options


@pytest.mark.parametrize("source", KINDS)
def test_data(kc, source):
    for options in OPTIONS:
        kind = {"kind": "network"} if source == "roads.csv" else {}
        solved = by_command(kc, source, options | kind)
        assert solved == by_api(kc_cli.select, source, **options, **kind), label(options)
        if set(options) == {"k"} and not kind:
            options = options | {"objective": "spread"}  # the paper's problem has no default
        meant = by_api(kc_cli.select, source, **as_a_config_means_it(source, options), **kind)
        if meant != REFUSED:
            meant = meant["algorithm"], sorted(meant["centers"]), pytest.approx(meant["radius"])
        assert by_config(source, options) == meant, label(options)


def test_the_matrix_has_requests_of_both_kinds(kc):
    refused = [by_api(kc_cli.select, "points.csv", **options) == REFUSED for options in OPTIONS]
    assert 5 < sum(refused) < len(OPTIONS) / 2


@pytest.mark.parametrize("noise", [0, 0.1])
def test_a_function(kc, noise):
    scope = {}
    exec(FUNCTION, scope)
    budget = {"max_queries": 100} if noise else {}
    for number, options in enumerate(OPTIONS):
        if {"metric", "standardize", "capacity", "redundancy"} & set(options) or (
            noise and number % 3
        ):
            continue  # `select_measured` has no such keywords; and a model takes time to fit
        options = {"items": "all.txt", "noise": noise, **budget} | options
        solved = by_command(kc, "distance.py:measure", options, "--journal", f"{number}.jsonl")
        assert solved == by_api(kc_cli.select_measured, scope["measure"], **options), label(options)


def test_a_log(kc):
    for options in OPTIONS[::2]:
        solved = by_command(kc, "log.csv", options)
        assert solved == by_api(kc_cli.select, "log.csv", **options), label(options)


@pytest.mark.parametrize("columns", [["from", "to"], ["to", "from"]])
@pytest.mark.parametrize("sides", [{"sites": "some.txt"}, {"sites_are": "from"}, {}])
def test_a_round(kc, columns, sides):
    """The sites may stand in either column of the log."""
    rows = [(i, j, DISTANCES[NAMES.index(i), NAMES.index(j)]) for i in NAMES for j in NAMES[1::3]]
    pings = pd.DataFrame([row for row in rows if row[0] != row[1]], columns=[*columns, "ms"])
    pings[["from", "to", "ms"]].to_csv("pings.csv", index=False)
    options = {"k": 2, "items": "all.txt", "objective": "cover"} | sides
    solved = by_command(kc, "pings.csv", options, "--ask", "next.csv")
    assert solved == by_api(kc_cli.plan_round, "pings.csv", **options) != REFUSED
    asked = list(pd.read_csv("next.csv")[["from", "to"]].itertuples(index=False, name=None))
    assert asked == kc_cli.plan_round("pings.csv", **options).names


def test_a_complete_list_of_pairs_is_solved_exactly_though_its_items_are_named(kc):
    solved = by_command(kc, "pairs.csv", {"k": 3, "items": "all.txt"})
    assert solved["optimal"] and not solved["estimated"]


def test_an_option_with_no_effect_gets_a_notice(kc, caplog):
    with caplog.at_level(logging.WARNING):
        by_command(kc, "points.csv", {"k": 3, "epsilon": 0.5, "objective": "cover"})
    assert "--epsilon has no effect" in caplog.text


def test_an_algorithm_that_covers_can_write_assignments(kc):
    options = {"k": 3, "items": "all.txt", "algorithm": "ns_cover", "max_queries": 100}
    assert by_command(kc, "distance.py:measure", options, "--assignments", "a.csv") != REFUSED
    assert len(pd.read_csv("a.csv")) == 12


def test_a_configs_column_of_weights_is_enough_for_the_default_algorithm(kc):
    pd.read_csv("points.csv").assign(people=PEOPLE).to_csv("points.csv", index=False)
    dataset = {"name": "points", "path": "points.csv", "weight_column": "people"}
    solved = by_config("points.csv", {"k": 3, "dataset": dataset})
    assert solved == by_config("points.csv", {"k": 3, "weights": "people"}) != REFUSED
