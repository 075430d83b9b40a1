import codecs

import numpy as np
import pytest

from kc_cli.algorithms import ALGORITHMS
from kc_cli.experiments.config import load_config
from kc_cli.experiments.plan import make_plan
from kc_cli.experiments.rows import read_rows
from tests.support import ROOT


@pytest.mark.parametrize(
    ("override", "phrases"),
    [
        ("delat=0.1", ["'delat'", "did you mean 'delta'"]),
        ("algorithm.c_alpah=1", ["did you mean 'algorithm.c_alpha'"]),
        ("z=0.5", ["algorithm.z"]),
        ("k=0", ["'k'", "1"]),
        ("k=31", ["'k' is 31", "30 items"]),
        ("k=2.5", ["'k'"]),
        ("k=yes", ["'k'", "number"]),
        ("n=31", ["'dataset.n' is 31", "30 items"]),
        ("first_center=30", ["first_center"]),
        *[(f"delta={value}", ["'delta'"]) for value in ("0", "1", "-1", ".nan", "x", "[1]")],
        ("algorithm=ns_ts", ["ns_ts", "gaussian", "ds_bet"]),
        ("algorithm=ds_ucv", ["did you mean 'ds_ucb'"]),
        ("algorithm=3", ["'algorithm' should be a name"]),
        ("algorithm={name: ds_ts, alpha: 1.01}", ["algorithm.k1", "101"]),
        ("oracle=gausian", ["did you mean 'gaussian'"]),
        ("dataset=pints", ["did you mean 'points'"]),
        ("dataset.path=absent.npy", ["absent.npy", "no such file"]),
        ("dataset.split=val", ["takes no dataset.split"]),
        ("dataset={name: synthetic_triplets}", ["dimension oracle needs coordinates"]),
        ("instance_seed=affordable", ["noisy oracles"]),
        ("sweep.k=[2, 99]", ["'k' is 99"]),
        ("sweep.k=3", ["sweep.k", "list"]),
        ("sweep.rows=[1]", ["sweep.rows", "mappings"]),
        ("repetitions=1e9", ["1,000,000 runs"]),
        ("name=../up", ["'name'"]),
        ("name=[1]", ["'name'"]),
        ("max_predicted=1e6", ["'max_predicted'", "noisy oracles"]),
        ("max_predicted=0", ["'max_predicted'"]),
        ("algorithm=mine.py", ["FILE.py:FUNCTION"]),
        ("k", ["KEY=VALUE"]),
    ],
)
def test_bad_settings_get_one_message_and_write_nothing(kc, config, tmp_path, override, phrases):
    finished = kc("run", config(), "--set", override)
    assert finished.refused(*phrases), finished
    assert not (tmp_path / "results").exists()


ALIAS_BOMB = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(60)
)


@pytest.mark.parametrize(
    ("text", "phrase"),
    [
        ("", "keys and values"),
        ("k: [1", "line 1"),
        ("k: 1\nk: 2", "line 2: key 'k' is given twice"),
        ("dataset:\n\tname: x", "tabs"),
        ("k: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("repetitons: 3", "did you mean 'repetitions'"),
        ("z: 3", "did you mean 'algorithm.z'"),
        ("dataset: zappos\noracle: exact\nalgorithm: lazy", "'k' is missing"),
        (ALIAS_BOMB, "aliases"),
        ("k: &loop [*loop]", "aliases"),
        ("k: " + "[" * 5000, "not valid YAML"),
    ],
    ids=range(11),
)
def test_bad_files_are_named_with_the_cause(kc, tmp_path, text, phrase):
    (tmp_path / "bad.yaml").write_text(text)
    assert kc("run", "bad.yaml").refused("bad.yaml", phrase)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_as_windows_saves_it(config, encoding):
    path = config()
    clean = load_config(path).cells
    path.write_bytes(codecs.encode(("# café\n" + path.read_text()).replace("\n", "\r\n"), encoding))
    assert load_config(path).cells == clean


def test_numbers_are_read_as_people_write_them(config):
    path = config()
    path.write_text(path.read_text() + "delta: 1e-3\nmax_queries: 1e8\nseed: 010\n")
    options = load_config(path).cells[0].options
    assert (options.delta, options.max_queries, options.seed) == (0.001, 10**8, 10)


@pytest.mark.parametrize("name", ["1.10", "007", "no", "1e3", "2024-01-02"])
def test_a_name_stays_as_it_was_written(config, name):
    path = config()
    assert load_config(path, [f"name={name}"]).name == name
    assert load_config(path, [f"name='{name}'"]).name == name
    path.write_text(path.read_text().replace("name: small", f"name: {name}"))
    assert load_config(path).name == name


def test_too_many_arms_are_refused_before_any_run(kc, config, tmp_path):
    np.save(tmp_path / "long.npy", np.arange(20_000.0)[:, None])
    path = config(dataset={"name": "points", "path": "long.npy"}, k=6000)
    assert kc("run", path).refused("small.yaml", "n k is above 100,000,000")
    assert not (tmp_path / "results").exists()
    assert make_plan(load_config(path, ["algorithm=lazy"])).cells


def test_max_predicted_keeps_the_problems_that_bounds_finds_cheap(kc, config, tmp_path):
    path = config(oracle="gaussian", algorithm="ns_ts", sweep={"instance_seed": "0..7", "n": [6]})
    assert kc("bounds", path, "--out", "all").code == 0
    rows = read_rows(tmp_path / "all/bounds.csv", ("dataset", "n"))
    costs = {row["instance_seed"]: row["predicted_ns_ts"] for row in rows}
    limit = float(np.median(list(costs.values())))
    cells = make_plan(load_config(path, [f"max_predicted={limit}"])).cells
    assert [c.dataset.instance_seed for c in cells] == [s for s in costs if costs[s] <= limit]
    assert len(cells) == 4
    assert kc("run", path, "--set", "max_predicted=1").refused("leaves no problem")


def test_a_sweep_is_the_product_of_its_rows_and_lists(config):
    sweep = {
        "rows": [{"n": 10, "k": 2}, {"n": 20, "k": 4}],
        "algorithm": ["naive", "ds_ts"],
        "z": [0, 1],
    }
    cells = load_config(config(sweep=sweep)).cells
    found = [
        (c.dataset.n, c.options.k, c.algorithm.name, getattr(c.algorithm.params, "z", None))
        for c in cells
    ]
    columns = [("naive", None), ("ds_ts", 0), ("ds_ts", 1)]
    assert found == [(n, k, *column) for n, k in ((10, 2), (20, 4)) for column in columns]


def test_set_pins_a_swept_key_and_param_replaces_it(config):
    path = config(sweep={"delta": [0.1, 0.2]})
    assert [c.options.delta for c in load_config(path, ["delta=0.3"]).cells] == [0.3]
    assert [c.options.delta for c in load_config(path, [], "delta", "0.4,1e-2").cells] == [
        0.4,
        0.01,
    ]
    assert [c.options.seed for c in load_config(config(), [], "seed", "2..4").cells] == [2, 3, 4]


def test_a_path_is_relative_to_the_config_but_an_override_to_the_shell(config, tmp_path):
    assert load_config(config()).cells[0].dataset.path == tmp_path / "points.npy"
    assert str(load_config(config(), ["dataset.path=x.npy"]).cells[0].dataset.path) == "x.npy"


def test_the_shipped_configs_are_valid_and_cover_every_algorithm():
    configs = {path: load_config(path) for path in (ROOT / "configs").rglob("*.yaml")}
    assert {path.stem for path in configs} >= set(ALGORITHMS)
    assert configs[ROOT / "configs/ds_ucb.yaml"].cells == load_config(None).cells
    paper = [
        c for path, config in configs.items() if path.stem.startswith("table") for c in config.cells
    ]
    improved = [c for c in paper if getattr(c.algorithm.params, "tracking", None) == "ratio"]
    assert (len(paper) - len(improved), len(improved)) == (182, 17)
    assert not any(cell.dataset.fallback for cell in paper)


@pytest.mark.parametrize(
    ("dataset", "oracle", "phrase"),
    [({"metric": "chebyshev"}, "dimension", "cannot be sampled"), ({}, "replay", "recordings")],
)
def test_an_oracle_that_does_not_suit_the_data_is_refused_once(kc, config, dataset, oracle, phrase):
    dataset = {"name": "points", "path": "points.npy", **dataset}
    assert kc("run", config(dataset=dataset, oracle=oracle, algorithm="random")).refused(phrase)
