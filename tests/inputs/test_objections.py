"""A guess that makes no sense is a question, and each answer in it gives what it promises."""

import json
import re
import shlex
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import shortest_path

from kc_cli.errors import InputError
from tests.inputs.forms import text

_rng = np.random.default_rng(0)
N = 12
XY = _rng.uniform(0, 50, (N, 2)).round(2).tolist()
NAMES = [f"post {letter}" for letter in "abcdefghijkl"]
DAYS = [f"2021-02-{day:02}" for day in range(1, 29)]
PEOPLE = _rng.integers(100, 999, N).tolist()
TIMES = _rng.uniform(2, 9, (N, 4)).round(1).tolist()
ROADS = [(i, i + 1, 2 + i % 5) for i in range(N - 1)] + [(0, 5, 3), (3, 9, 4)]
BOTH_WAYS = ROADS + [(j, i, length) for i, j, length in ROADS]


def table(header, *parts):
    """Join columns, and lists of rows, side by side under a header."""
    rows = zip(*parts, strict=True)
    rows = ([cell for part in row for cell in np.ravel(np.array(part, object))] for row in rows)
    return header + "\n" * bool(header) + text(rows)


SCORES = [_rng.permutation([16, _rng.integers(15)]) for _ in range(90)]
GAMES = table("score_a,score_b,ping,kills,deaths", SCORES, _rng.integers(1, 99, (90, 3)))
DRAWN_GAMES = GAMES + text([[15, 15, 20 + i, 30 - i, 5 * i] for i in range(9)])
STREETS = table("from,to,length", BOTH_WAYS)
LINKS = table("p,q,length,lanes,toll", BOTH_WAYS, _rng.random((len(BOTH_WAYS), 2)))
UNWEIGHTED = table("source,target,key", [(i, j, 0) for i, j, _ in ROADS])
_genomes = [(f"g{i}", f"g{j}") for i, j in product(range(5), repeat=2) if (i < 3) == (j < 3)]
_ani = [1 if query == hit else 0.9 for query, hit in _genomes]
GENOMES = table("cover,size,gaps,ani,query,hit", _rng.uniform(0.9, 1, (13, 3)), _ani, _genomes)
_ends = list(product(range(4), repeat=2))
TWO_SETS = table("from,to,km", _ends, [1 if i == j else 4 + i / 9 for i, j in _ends])
BARE_SETS = text(np.where(np.eye(6), 1, 4 + np.add.outer(*[np.arange(6) / 4] * 2)))
STATIONS = table("s1,s2,s3,s4,name,LONGITUDE,LATITUDE", TIMES, NAMES, XY)
TOWNS = table("town,x,y,demand", NAMES, XY, PEOPLE)
INSTANCE = f"{N} 7\n" + table("", XY, [900] * N, PEOPLE)
_line = np.abs(np.subtract.outer(*[np.arange(N)] * 2))
AFFINITIES = text(np.where(_line, 1 - _line / N, 0))
NUMBERED = table("", range(1, N + 1), XY)
SPECTRA = pd.DataFrame(_rng.random((N, 60))).add_prefix("nm").assign(sugar=PEOPLE).to_csv()
PEPTIDES = table("sequence,active", map("".join, combinations("ACDEFGH", 3)), [0, 1] * 17 + [0])
_gaps = pd.DataFrame(ROADS).pivot(index=0, columns=1, values=2).reindex(range(N), columns=range(N))
ADJACENCY = _gaps.combine_first(_gaps.T).set_axis(NAMES).set_axis(NAMES, axis=1).to_csv()
_regions = _rng.integers(N, size=(150, 2))
PINGS = table(
    "from_cloud,to_cloud,from_region,to_region,speed,avgrtt",
    np.array(["ours", "theirs"])[_regions % 2],
    np.array(NAMES)[_regions],
    _rng.uniform(5, 90, (150, 2)).round(1),
)
BELOW_A_ROW = text(np.vstack([np.full(N, 5), _line]))


def ask(kc, words):
    """Return the question's answers: the words to add, by what they are said to be for."""
    asked = kc("inspect", "t.csv", *words)
    assert asked.refused("t.csv"), asked
    answers = re.findall(r"; for ([^;]*?), use (--[^;,\n]*)", asked.err)
    return {purpose: shlex.split(advice) for purpose, advice in answers}


@pytest.mark.parametrize(
    "content, stated, purposes, expected",
    [
        (GAMES, "", ["points"], {"kind": "points", "items": 90, "left_out": {}}),
        (GAMES, "", ["a list of pairs"], {"kind": "measurements", "items": 16}),
        (DRAWN_GAMES, "", ["points"], {"kind": "points", "items": 99}),
        (STREETS, "", ["the edges of a network"], {"kind": "network", "items": N}),
        (STREETS, "", ["estimates of the other pairs"], {"kind": "measurements"}),
        (ADJACENCY, "", ["the edges of a network"], {"kind": "network", "items": N}),
        (LINKS, "", ["points"], {"kind": "points", "items": len(BOTH_WAYS)}),
        (LINKS, "", ["a list of pairs", "the edges of a network"], {"kind": "network", "items": N}),
        (GENOMES, "", ["estimates of the other pairs"], {"items": 5}),
        (UNWEIGHTED, "--kind network", ["distances of 0"], {"left_out": {}}),
        (
            UNWEIGHTED,
            "--kind network",
            ["another column or edges of length 1"],
            {"columns": ["source", "target"]},
        ),
        (TWO_SETS, "", ["one set of items"], {"kind": "distances", "items": 4}),
        (BARE_SETS, "", ["one set of items"], {"kind": "distances", "items": 6}),
        (STATIONS, "--sites-are columns", ["the other columns alone"], {"sites": 4}),
        (TOWNS, "", ["the places alone"], {"columns": ["x", "y"]}),
        (TOWNS, "", ["all columns as coordinates"], {"columns": ["x", "y", "demand"]}),
        (INSTANCE, "", ["all columns as coordinates"], {"columns": list("1234")}),
        (AFFINITIES, "", ["distances"], {"kind": "distances", "items": N}),
        (NUMBERED, "", ["names"], {"columns": ["2", "3"], "first_items": list("12345")}),
        (NUMBERED, "", ["a coordinate"], {"columns": ["1", "2", "3"]}),
        (SPECTRA, "", ["the series alone"], {"columns": [f"nm{i}" for i in range(60)]}),
        (PINGS, "", ["points"], {"items": 150}),
        (PINGS, "--kind network --value-column avgrtt", ["a list of those pairs"], {"items": N}),
        (BELOW_A_ROW, "", ["points"], {"kind": "points", "items": N + 1}),
        (PEPTIDES, "", ["the numbers alone"], {"columns": ["active"]}),
    ],
    ids=lambda value: value[-1] if isinstance(value, list) else "",
)
def test_following_the_advice(kc, tmp_path, content, stated, purposes, expected):
    (tmp_path / "t.csv").write_text(content)
    words = stated.split()
    for purpose in purposes:
        words += ask(kc, words)[purpose]
    followed = kc("inspect", "t.csv", "--json", *words)
    assert followed.code == 0, followed.err
    reading = json.loads(followed.out)
    assert {key: reading[key] for key in expected} == expected


def test_two_sets_keep_their_distances_from_i_to_i(read):
    with pytest.raises(InputError, match="would count as 0.*--sites-are from or to"):
        read(TWO_SETS)
    assert read(TWO_SETS, sites_are="from").values.diagonal().tolist() == [1] * 4


def test_similarities_with_an_empty_diagonal_are_not_distances(read):
    with pytest.raises(InputError, match="larger may mean closer.*--similarity"):
        read(AFFINITIES)
    assert np.allclose(read(AFFINITIES, similarity=True).values, _line / N)
    assert np.array_equal(read(text(_line)).values, _line)


def test_names_show_that_it_is_one_set_so_there_is_only_a_warning(read, caplog):
    rows = [(NAMES[i], NAMES[j], 1 if i == j else 4) for i, j in _ends]
    assert not read(table("from,to,km", rows)).values.diagonal().any()
    assert "would count as 0" in caplog.text


def test_a_metric_that_takes_only_the_places_settles_the_other_columns(kc, tmp_path):
    (tmp_path / "t.csv").write_text(TOWNS.replace("x,y", "lat,lon"))
    assert kc("select", "t.csv", "-k", 2).refused("'demand'", "lon --metric haversine")
    assert kc("select", "t.csv", "-k", 2, "--metric", "haversine").code == 0


def test_places_that_are_text_are_not_left_out_unasked(read):
    content = table("town,lat,lon,area", NAMES, [(f"{x}N", f"{y}E") for x, y in XY], PEOPLE)
    with pytest.raises(InputError, match="'lat'.* are not numbers.*--kind points"):
        read(content)
    assert read(content, "points").columns == ["area"]


def test_categories_that_are_dropped_point_to_gower(kc, tmp_path):
    rows = product(["red", "green", "blue"], ["round", "flat"], [1.5, 2.5, 4])
    (tmp_path / "t.csv").write_text(table("colour,shape,size", list(rows)))
    (advice,) = re.findall("categories, use ([^;]*)", kc("inspect", "t.csv").err)
    followed = kc("select", "t.csv", "-k", 2, *advice.split())
    assert "Coordinates: 'colour', 'shape', 'size'" in followed.err and followed.code == 0


@pytest.mark.parametrize(
    "content",
    [
        table("q1,q2,q3,age", _rng.integers(1, 8, (200, 3)), _rng.integers(18, 80, 200)),
        table(
            "low,mid,high,rain,sun",
            np.sort(_rng.random((200, 30)).argsort()[:, :3]),
            _rng.random((200, 2)),
        ),
        table(
            "wealth,trade,area,age", *(_rng.permutation(80) for _ in range(2)), _rng.random((80, 2))
        ),
        table("row,col,crop,straw", list(product(range(9), repeat=2)), _rng.random((81, 2))),
    ],
    ids=["ratings", "quantiles", "ranks", "grid"],
)
def test_whole_numbers_on_one_scale_are_no_ids(read, content):
    assert read(content).kind == "points"


@pytest.mark.parametrize(
    "content",
    [
        table("price_x,price_y", DAYS, range(200, 228)),
        table("day,is_holiday", DAYS, [0, 1] * 14),
        table("player_name,is_retired", [f"player {i}" for i in range(28)], [0, 1] * 14),
        SPECTRA.replace("nm1", "age1"),
    ],
    ids=["dates as x", "a flag by date", "a flag by name", "two series"],
)
def test_ordinary_tables_draw_no_question(read, content):
    assert read(content).kind == "points"


def test_a_class_does_not_name_the_items(read):
    assert read(table("x,y,soil", XY, "ABC" * 4)).names == list(map(str, range(N)))


def test_a_column_for_the_way_back(read):
    rows = [(0, 1, 4, 5), (1, 2, -1, 2), (2, 0, 3, -1), (2, 3, 6, 6)]
    edges = read(table("source,target,cost,reverse_cost", rows), "network", sites_are="from").values
    lengths = np.zeros((4, 4))
    lengths[tuple(edges[:, :2].astype(int).T)] = edges[:, 2]
    assert shortest_path(lengths)[[0, 1, 2, 1], [1, 0, 1, 2]].tolist() == [4, 5, 2, np.inf]
    assert len(edges) == 6


def test_both_ways_of_a_similarity_share_one_scale(read):
    rows = [(0, 1, 5, 5), (1, 2, 10, 2), (0, 2, 3, 3)]
    text = table("from,to,similarity,reverse_similarity", rows)
    edges = read(text, "network", sites_are="from").values
    assert edges[:, 2].tolist() == [5, 0, 7, 5, 8, 7]
