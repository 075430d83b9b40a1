"""`select_each` and `--by`, against plain greedy and against calls of their own."""

import csv
import dataclasses
import io
import json
import pickle
import signal
import threading
import warnings
from pathlib import Path

import numba
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

import kc_cli
from kc_cli import InputError, ReadOptions, select, select_each
from kc_cli.algorithms.exact import batch, methods
from kc_cli.inputs import load
from kc_cli.numerics import interpreted, thread_pool
from kc_cli.solving import anytime, many
from tests.clouds import KINDS, cloud

pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")


@pytest.fixture(autouse=True)
def _small_shares(monkeypatch):
    """Make small inputs take the turns that large ones do."""
    monkeypatch.setattr(batch, "_VALUES_PER_STEP", 6000)
    monkeypatch.setattr(methods, "_FLAT_BYTES_READ", 1 << 19)
    monkeypatch.setattr(batch, "_PAIRS_PER_THREAD", 50)
    monkeypatch.setattr(methods, "_CENTER_IN_TREE", 20)
    monkeypatch.setattr(methods, "_BUILDING_TREE", 2)
    monkeypatch.setattr(many, "_LIGHT_TERMS", 20_000)


def plain_greedy(points, k, start=(0,), metric="sqeuclidean"):
    distances, centers = cdist(*[points.astype(float)] * 2, metric), list(start)
    while len(centers) < min(k, len(points)):
        nearest = distances[centers].min(axis=0)
        nearest[centers] = -1
        centers.append(int(nearest.argmax()))
    return centers, distances[centers].min(axis=0)


def assert_same(found, alone):
    """But for the time, and for what the notes call the input."""
    blank = {"seconds": 0, "reading": None}
    assert dataclasses.replace(found, **blank) == dataclasses.replace(alone, **blank)
    assert vars(found.reading) | {"notes": 0} == vars(alone.reading) | {"notes": 0}
    assert (found.radius, found.distinct) == (alone.radius, alone.distinct)
    for ours, theirs in zip(found.coverage, alone.coverage, strict=True):
        np.testing.assert_array_equal(ours, theirs)


@pytest.mark.parametrize("dtype", ["f8", "f4", "u1"])
def test_batches_and_groups_give_plain_greedy(monkeypatch, dtype):
    monkeypatch.setattr(interpreted, "_MAX_ITEMS", 64)
    rng = np.random.default_rng(0)
    for m in (1, 3, 8, 13):
        sizes = rng.permutation([1, 2, 39, 64, 65, 300, 300, 700, 2700 if m == 3 else 130])
        clouds = [cloud(kind, n, m, dtype, rng) for kind, n in zip(KINDS, sizes, strict=True)]
        labels = rng.permutation(np.repeat(range(len(sizes)), sizes))
        whole = np.empty((len(labels), m), dtype)
        for label, points in enumerate(clouds):
            whole[labels == label] = points
        groups = {int(own.group): own for own in select_each(whole, 40, by=labels)}
        assert list(groups) == list(dict.fromkeys(labels))
        for label, (points, found) in enumerate(zip(clouds, select_each(clouds, 40), strict=True)):
            (centers, nearest), positions = (
                plain_greedy(points, 40),
                np.flatnonzero(labels == label),
            )
            assert found.centers == centers
            assert groups[label].centers == positions[centers].tolist()
            assert groups[label].names == list(map(str, positions[centers]))
            assert found.radius == groups[label].radius == nearest.max()
            assert np.array_equal(found.coverage.distances, nearest)
            assert np.array_equal(groups[label].coverage.distances[positions], nearest)
            assert_same(found, select(points, min(40, len(points))))


@pytest.mark.parametrize(
    "keywords",
    [
        {"k": 5},
        {"k": 30, "keep": [7, 2]},
        {"radius": 0.05},
        {"k": 30, "first_center": "farthest-pair"},
        {"k": 30, "standardize": True, "epsilon": 0.01},
        {"k": 20, "metric": "haversine"},
        {"k": 9, "max_queries": 150},
        {"k": 3, "objective": "cover", "keep": [1]},
        {"k": 3, "outliers": "10%", "weights": np.arange(60)},
        {"k": 2, "objective": "most", "radius": 0.1},
        {"k": 2, "sites": np.random.default_rng(1).random((9, 2))},
    ],
    ids=lambda keywords: "-".join(keywords),
)
def test_each_equals_a_call_of_its_own(monkeypatch, keywords):
    monkeypatch.setattr(interpreted, "_MAX_ITEMS", 0)
    stack = np.random.default_rng(0).random((4, 60, 2))
    for points, found in zip(stack, select_each(stack, **keywords), strict=True):
        assert_same(found, select(points, **keywords))


def test_each_input_is_checked_for_sites_enough_in_reach():
    near, far = np.array([[[0.0], [1], [2], [3]], [[0], [1], [2], [30]]])
    with pytest.raises(InputError, match=r"inputs\[1\]: fewer than 2 sites are within 1.5 of"):
        select_each([near, far], radius=1.5, redundancy=2)


def test_inputs_of_every_form_and_options_for_each(tmp_path):
    points = np.random.default_rng(0).random((50, 3))
    np.save(tmp_path / "a.npy", points)
    inputs = [tmp_path / "a.npy", pd.DataFrame(points, columns=[*"xyz"]), points.tolist(), points.T]
    ks, firsts = np.array([20, 3, 50, 2]), [4, 9, 0, 2]
    found = select_each(iter(inputs), ks, first_center=firsts)
    for data, k, first, own in zip(inputs, ks.tolist(), firsts, found, strict=True):
        assert_same(own, select(data, k, first_center=first))
    weights, keep = np.random.default_rng(0).random((2, 50)), [[], [3]]
    found = select_each([points] * 2, 2, weights=weights, keep=keep, outliers=3)
    for own, its_weights, its_keep in zip(found, weights, keep, strict=True):
        assert_same(own, select(points, 2, weights=its_weights, keep=its_keep, outliers=3))
    matrices = np.stack([cdist(points, points), cdist(points[::-1], points[::-1])])
    assert select_each(matrices, 9, kind="distances")[0].centers == plain_greedy(points, 9)[0]
    assert select_each([], 3) == []


def test_a_tensor_is_a_batch():
    class Tensor:
        shape = (stack := np.random.default_rng(0).random((3, 40, 3))).shape

        def __array__(self, dtype=None, copy=None):
            return self.stack

    expected = [plain_greedy(points, 20)[0] for points in Tensor.stack]
    assert [own.centers for own in select_each(Tensor(), 20)] == expected


@pytest.mark.parametrize("n", [200, 600], ids=["in NumPy", "compiled"])
def test_a_result_outlives_its_array_and_can_be_pickled(n):
    stack = np.random.default_rng(0).random((2, n, 3))
    (centers, nearest), (_, found) = plain_greedy(stack[1], 30), select_each(stack, 30)
    restored = pickle.loads(pickle.dumps(found))
    (_, keeping), gap = select_each(stack, 30, keep=[4, 2]), cdist(stack[1], stack[1])[4, 2] ** 2
    stack[:] = 0
    assert keeping.intervals[0] == pytest.approx((gap, gap))
    assert restored == found and restored.names == list(map(str, centers))
    assert np.array_equal(found.coverage.distances, nearest)
    assert np.array_equal(restored.coverage.distances, nearest)


@pytest.mark.parametrize("shape", [(2, 5), (9, 3), (40, 2)])
@pytest.mark.parametrize("dtype", ["f8", "u1"])
def test_the_shortcut_reads_an_array_as_a_table_would(shape, dtype):
    points = (np.random.default_rng(0).random(shape) * 200).astype(dtype)
    quick, slow = (vars(load(points, None, options)) for options in (None, ReadOptions()))
    assert np.array_equal(quick.pop("values"), slow.pop("values"))
    assert quick == slow


def test_a_notice_is_given_once_with_its_inputs(caplog):
    rng = np.random.default_rng(0)
    wide = rng.random((30, 2)) * [1e3, 1]
    select_each([rng.random((30, 2)), wide, wide[:2], wide[:2], wide], 20)
    assert [message.split(": ")[0] for message in caplog.messages] == [
        "inputs[1], inputs[2], inputs[3], inputs[4]",
        "inputs[2], inputs[3]",
    ]
    assert "fewer than 20 items, so all are taken" in caplog.messages[1]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        select_each([wide, cdist(wide, wide)], 2)
    assert str(caught[0].message).startswith("inputs[1]: an array is read as points")


POINTS = np.random.default_rng(0).random((30, 2))


@pytest.mark.parametrize(
    ("inputs", "keywords", "message"),
    [
        ([POINTS, POINTS * [1, np.nan]], {}, r"^inputs\[1\], row 0.*not a finite"),
        ([POINTS, POINTS * 1e200], {}, r"^inputs\[1\]: .*overflows"),
        ([POINTS, np.tile(POINTS, (9, 9)) * 1e200], {}, r"^inputs\[1\]: .*overflows"),
        ([POINTS, POINTS[:25]], {"keep": [27]}, r"^inputs\[1\]: 'keep' is 27"),
        ([POINTS, "absent.csv"], {}, "^absent.csv: no such file"),
        ([POINTS], {"first_center": [1, 2]}, "2 entries, but there are 1 inputs"),
        ([[[0, 1, 2.5], [1, 2, 1]]], {"kind": "measurements"}, "holds measurements"),
        (POINTS, {}, r"a batch is \(batch, n, d\)"),
        ("a.csv", {}, "should be a list of inputs"),
        (POINTS, {"by": [1, 2]}, "a label for each of the 30 items"),
        (POINTS, {"by": ["a"] * 29 + [None]}, "no label for item '29'"),
        (POINTS, {"by": [1] * 30, "first_center": 4}, "can only be farthest-pair"),
        (POINTS, {"by": [1] * 29 + [2], "sites": [3, 4]}, "^group '2': none of the sites"),
        (cdist(POINTS, POINTS), {"by": [1] * 30, "kind": "distances"}, "for points or images"),
    ],
)
def test_a_refusal_names_what_is_at_fault(inputs, keywords, message):
    with pytest.raises(InputError, match=message):
        select_each(inputs, 20, **keywords)


def test_one_selection_takes_no_groups():
    with pytest.raises(InputError, match="select_each"):
        select(POINTS, 2, options=ReadOptions(group_column=1))
    with pytest.raises(TypeError, match="colour"):
        select_each([POINTS], 2, colour=1)


@pytest.fixture
def towns(tmp_path):
    """Three regions, of which one has two towns. A region's number could pass for a coordinate."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"name": [f"t{i}" for i in range(62)]})
    frame["x"], frame["y"] = rng.random((2, 62)).round(4)
    frame["region"] = rng.permutation([700] * 30 + [100] * 30 + [400] * 2)
    frame.to_csv(tmp_path / "towns.csv", index=False)
    return frame


@pytest.mark.parametrize(
    "keywords",
    [{}, {"objective": "cover"}, {"outliers": 2}, {"objective": "most", "radius": 0.05}],
)
def test_the_command_selects_in_each_group(kc, towns, keywords):
    flags = [word for key, value in keywords.items() for word in (f"--{key}", value)]
    files = "--assignments", "a.csv"
    finished = kc("select", "towns.csv", "-k", 3, "--by", "region", "--json", *files, *flags)
    found, rows = json.loads(finished.out), pd.read_csv("a.csv")
    assert "group '400': There are fewer than 3 items" in finished.err
    assert found["reading"]["left_out"]["region"] == "names the groups"
    assert found["centers"] == [center for own in found["groups"] for center in own["centers"]]
    assert list(rows.position) == list(range(62)) and list(rows.group) == list(towns.region)
    for own, (region, part) in zip(
        found["groups"], towns.groupby("region", sort=False), strict=True
    ):
        assert own["group"] == str(region)
        if len(part) == 2:
            assert (own["centers"], own["radius"]) == (list(part.index), 0)
            continue
        alone = select(part[["x", "y"]].to_numpy(), 3, **keywords)
        assert own["centers"] == list(part.index[alone.centers])
        assert own["outliers"] == list(part.index[alone.outliers])
        assert (own["radius"], own["names"]) == (alone.radius, list(part.name[own["centers"]]))
        nearest = np.array(own["centers"])[alone.coverage.nearest]
        assert list(rows.center_position[part.index]) == list(nearest)


def test_kept_items_sites_and_weights_go_to_their_groups(towns):
    towns["people"] = np.arange(62) + 1
    sites, served = list(range(61, -1, -1))[::2], list(range(5, 62))
    sites += [i for i in towns.index[towns.region == 400] if i not in sites]
    keep = [0, 5]  # among the sites
    options = {"sites": sites, "items": served, "keep": keep, "weights": "people", "outliers": "9%"}
    for own in select_each(towns, 3, by="region", **options):
        part = towns[towns.region == int(own.group)]
        own_sites = [site for site in sites if site in part.index]
        items = part.loc[[item for item in served if item in part.index]]
        alone = select(
            items[["x", "y"]].to_numpy(),
            min(3, len(own_sites)),
            sites=part.loc[own_sites, ["x", "y"]].to_numpy(),
            keep=[own_sites.index(sites[i]) for i in keep if sites[i] in own_sites],
            weights=items.people.to_numpy(),
            outliers="9%",
        )
        assert [sites[center] for center in own.centers] == [own_sites[i] for i in alone.centers]
        assert [served[item] for item in own.outliers] == list(items.index[alone.outliers])
        assert (own.radius, own.covered) == (alone.radius, alone.covered)


@pytest.mark.parametrize("has_groups", [True, False])
def test_a_file_of_sites_serves_all_groups_unless_it_has_them(towns, has_groups):
    sites = towns.drop(columns=[] if has_groups else "region").assign(x=towns.y, y=towns.x)
    for own in select_each(towns, 2, by="region", sites=sites):
        is_own = towns.region == int(own.group)
        pool = sites[is_own] if has_groups else sites
        alone = select(towns[is_own][["x", "y"]].to_numpy(), 2, sites=pool[["x", "y"]].to_numpy())
        assert (own.centers, own.radius) == (list(pool.index[alone.centers]), alone.radius)


def test_gaps_and_users_text(kc):
    Path("p.csv").write_text("x,y,kind\n0,0,=a\n1,,=a\n5,5,NA\n2,2,\n3,1,=a\n9,9,NA\n4,4,=a\n")
    arguments = "select", "p.csv", "-k", 2, "--by", "kind"
    finished = kc(*arguments, "--missing", "drop", "--assignments", "-")
    rows = list(csv.DictReader(io.StringIO(finished.out)))
    assert [(row["position"], row["center_position"], row["group"]) for row in rows] == [
        ("0", "0", "'=a"), ("2", "2", "NA"), ("4", "0", "'=a"), ("5", "5", "NA"), ("6", "6", "'=a"),
    ]  # fmt: skip
    assert "group NA\n" in finished.err and "in all: 4 centers in 2 groups" in finished.err
    assert "line 5, column 'kind': the group is missing" in kc(*arguments, "--column", "x").err


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (["--by", "regoin"], "no column 'regoin' for --by; did you mean 'region'?"),
        (["--by", "x", "--column", "x"], "named by both --by and --column"),
        (["--by", "region", "--outliers", 30], "group '"),
        (["--by", "region", "--ask", "next.csv"], "--by is for points or images"),
    ],
)
def test_the_command_refuses(kc, towns, more, message):
    finished = kc("select", "towns.csv", "-k", 3, *more)
    assert finished.code == 2 and message in finished.err


def test_a_list_of_pairs_is_not_taken_for_points(kc):
    pairs = (f"n{i},n{j},{i + j + 0.5},{i % 2}\n" for i in range(8) for j in range(i))
    Path("d.csv").write_text("from,to,distance,region\n" + "".join(pairs))
    assert "--by is for points or images" in kc("select", "d.csv", "-k", 2, "--by", "region").err


def test_images_by_folder_and_pictures(kc, towns):
    pixels = np.random.default_rng(0).integers(0, 256, (9, 8, 8, 3), np.uint8)
    for number, image in enumerate(pixels):
        Path("photos", folder := "cats" if number < 5 else "dogs").mkdir(
            parents=True, exist_ok=True
        )
        Image.fromarray(image).save(f"photos/{folder}/{number}.png")
    finished = kc("select", "photos", "-k", 3, "--by", "folder", "--json", "--picture", "a.png")
    cats, dogs = (plain_greedy(own.reshape(len(own), -1), 3)[0] for own in np.split(pixels, [5]))
    assert json.loads(finished.out)["centers"] == cats + [5 + center for center in dogs]
    assert "use --by folder" in kc("select", "photos", "-k", 3, "--by", "class").err
    assert kc("select", "towns.csv", "-k", 3, "--by", "region", "--picture", "b.png").code == 0
    assert Image.open("a.png").width and Image.open("b.png").width


def interrupt_main_thread():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_ends_every_job():
    begun, halted = [], threading.Event()

    def work(job):
        begun.append(job)
        with thread_pool.on_cancel(halted.set):
            if job == 0:
                interrupt_main_thread()
            halted.wait(60)
            thread_pool.raise_if_cancelled()

    with pytest.raises(KeyboardInterrupt):
        thread_pool.run_in_pool(work, range(1000))
    assert halted.is_set() and len(begun) <= numba.config.NUMBA_NUM_THREADS


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
def test_ctrl_c_gives_the_best_cover_so_far_of_each(monkeypatch, caplog):
    stack, first = np.random.default_rng(0).random((5, 900, 2)), iter([True])

    def run_cover(*arguments, run=anytime.run_anytime):
        if next(first, False):
            interrupt_main_thread()
        return run(*arguments)

    monkeypatch.setattr(anytime, "run_anytime", run_cover)
    found = kc_cli.select_each(stack, 70, objective="cover")
    assert caplog.messages == ["Interrupted. These are the best centers so far."]
    for points, own in zip(stack, found, strict=True):
        radius = cdist(points[own.centers], points, "sqeuclidean").min(axis=0).max()
        assert own.radius == radius <= plain_greedy(points, 70)[1].max()
        assert not own.finished
