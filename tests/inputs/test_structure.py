"""Lists of pairs, two sides and networks are told from points by their structure."""

import json
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, load
from tests.inputs.forms import saved, text

_rng = np.random.default_rng(0)
COSTS = cdist(_rng.uniform(0, 90, (4, 2)), _rng.uniform(0, 90, (9, 2))).round(1)
STORES, TOWNS = [f"s{j}" for j in range(4)], [f"t{i}" for i in range(9)]
PEOPLE = _rng.integers(10, 999, 9).tolist()
pytestmark = pytest.mark.filterwarnings("ignore::kc_cli.InputWarning")


def long(header, stores=STORES, towns=TOWNS, limit=np.inf):
    rows = [[stores[j], towns[i], COSTS[j, i], PEOPLE[i]] for j, i in np.argwhere(limit > COSTS)]
    return header + text(row[: header.count(",") + 1 if header else 3] for row in rows)


TWO_SIDES = {
    "usual headers": long("store,town,distance,people\n"),
    "another language": long("Filiale,Ort,Fahrzeit,Einwohner\n"),
    "no header": long(""),
    "ids on both sides": long("origin,destination,cost\n", range(1, 5), range(1, 10)),
    "bare ids": long("", range(4), range(9)),
    "codes with a point": long("name,tract,km\n", towns=[f"041{i}.0{i % 3}" for i in range(9)]),
}


@pytest.mark.parametrize("form", TWO_SIDES)
def test_two_sides_are_a_question_that_one_option_settles(read, form):
    with pytest.raises(InputError, match="--sites-are from or to") as question:
        read(TWO_SIDES[form])
    assert "--kind points" in str(question.value)
    assert np.array_equal(read(TWO_SIDES[form], sites_are="from").values, COSTS.T)
    assert np.array_equal(read(TWO_SIDES[form], sites_are="to").values, COSTS)
    assert len(read(TWO_SIDES[form], "points")) == COSTS.size


def test_codes_keep_their_spelling(read):
    assert read(TWO_SIDES["codes with a point"], sites_are="from").names[:2] == [
        "0410.00",
        "0411.01",
    ]


def test_weights_belong_to_the_items(read):
    table = TWO_SIDES["usual headers"]
    assert read(table, sites_are="from", weight_column="people").weights.tolist() == PEOPLE
    with pytest.raises(InputError, match="'people' does not give each item one weight"):
        read(table, sites_are="to", weight_column="people")
    wide = pd.DataFrame(COSTS.T, TOWNS, STORES).assign(people=PEOPLE)
    dataset = load(wide, None, ReadOptions(sites_are="columns", weight_column="people"))
    assert (dataset.site_names, dataset.weights.tolist()) == (STORES, PEOPLE)


def test_absent_pairs_need_a_meaning(read):
    table = long("from,to,minutes\n", limit=70)
    with pytest.raises(InputError, match="two different sets.*--sites-are"):
        read(table)
    with pytest.raises(InputError, match="have no value.*--missing unreachable"):
        read(table, sites_are="from")
    cut_off = read(table, sites_are="from", missing="unreachable").values
    assert np.array_equal(cut_off, np.where(COSTS < 70, COSTS, np.inf).T)
    complete = read(table, sites_are="from", missing="drop")
    assert complete.positions.tolist() == np.flatnonzero((COSTS < 70).all(axis=0)).tolist()


def test_a_square_is_one_set_unless_its_margins_differ(read):
    square = COSTS[:, :4] * (1 - np.eye(4))
    same = read(pd.DataFrame(square, STORES, STORES).to_csv(), sites_are="rows")
    assert same.site_names is None and np.array_equal(same.values, square.T)
    other = read(pd.DataFrame(square, STORES, TOWNS[:4]).to_csv(), sites_are="rows")
    assert (other.site_names, other.names) == (STORES, TOWNS[:4])
    averaged = read(pd.DataFrame(square, STORES, STORES).to_csv())
    assert np.array_equal(averaged.directed, square) and not averaged.one_way


@pytest.mark.parametrize("header", ["km_to_{}", "{} (min)", "Values.{}"])
def test_columns_are_matched_to_rows_through_words_that_all_headers_share(read, header):
    towns = ["York", "New York", "Paris", "Kyiv"]
    square = pd.DataFrame(cdist(COSTS, COSTS).round(1), towns, towns)
    shuffled = square.iloc[:, [1, 2, 3, 0]].rename(columns=header.format)
    dataset = read(shuffled.to_csv())
    assert (dataset.kind, dataset.names) == ("distances", towns)
    assert np.array_equal(dataset.values, square)
    two_sides = read(shuffled.to_csv(), sites_are="columns")
    assert two_sides.site_names == list(shuffled.columns)


def test_records_with_the_distances_to_the_others(read):
    square = cdist(COSTS, COSTS).round(1)
    records = [
        {"from": own, "ms": {other: square[i, j] for j, other in enumerate(STORES) if j != i}}
        for i, own in enumerate(STORES)
    ]
    assert np.array_equal(read(json.dumps(records), name="pings.json").values, square)


def test_equally_many_origins_and_destinations_are_not_merged(read):
    rows = [[j, i, COSTS[j, i]] for j, i in product(range(4), repeat=2)]
    with pytest.raises(InputError, match="--sites-are.*--kind distances"):
        read(text([["origin", "destination", "distance"], *rows]))


@pytest.mark.parametrize(
    "header, second",
    [
        ("country,year,gdp", range(2001, 2010)),
        ("subject,visit,distance", range(9)),
        ("firm,when,cost", [f"2020-0{month}-01" for month in range(1, 10)]),
        ("hair,eye,count", TOWNS),
        ("model,task,score", TOWNS),
    ],
)
def test_panels_and_cross_tables_are_points(read, header, second):
    assert len(read(long(header + "\n", towns=second))) == COSTS.size


def test_class_labels_are_points(read):
    rng = np.random.default_rng(0)
    answers = {name: rng.choice(["yes", "no", "unsure"], 90) for name in ("smokes", "drinks")}
    frame = pd.DataFrame(answers).assign(duration=rng.random(90), age=rng.integers(18, 80, 90))
    assert read(frame.to_csv(index=False)).shape == (2,)


def test_addresses_are_names(read):
    hosts = [f"192.168.100.{101 + i}" for i in range(4)]
    dataset = read(text([hosts[i], hosts[j], i + j + 0.5] for i, j in permutations(range(4), 2)))
    assert (dataset.kind, dataset.names, dataset.values[1, 2]) == ("distances", hosts, 3.5)


@pytest.mark.parametrize("variant", ["TOKYO", "tokyo", "\uff34okyo"])
def test_a_name_in_another_case_or_width_is_the_same_item(read, caplog, variant):
    table = f"from,to,ms\nLima,Tokyo,1\nOslo,Tokyo,2\nOslo,{variant},3\nLima,Oslo,4\n"
    assert sorted(read(table).names) == ["Lima", "Oslo", "Tokyo"]
    assert f"'Tokyo' and '{variant}' are taken for one item" in caplog.text
    assert len(read(table, match_case=True)) == 4


def test_codes_that_differ_by_case_stay_apart(read, caplog):
    assert len(read("from,to,ms\naB3,x,1\nAb3,x,2\nx,y,3\n")) == 4
    assert "different items" in caplog.text


@pytest.mark.parametrize("ids", [np.arange(300), 10**9 + 7919 * np.arange(300) ** 2])
def test_edges_by_number_are_not_points(read, ids):
    rng = np.random.default_rng(0)
    ends = [(i, i + step) for i in range(290) for step in (1, 10) if step == 1 or i % 3 == 0]
    table = text(([row, ids[i], ids[j], rng.random()] for row, (i, j) in enumerate(ends)), " ")
    with pytest.raises(InputError, match="--kind network"):
        read(table)
    assert len(read(table, "network").values) == len(ends)


def test_two_way_roads_with_many_attributes_are_not_points(read):
    rng = np.random.default_rng(0)
    ids = 5000 + np.cumsum(rng.integers(1, 9, 80))
    ends = [pair for a, b in zip(ids, ids[1:], strict=False) for pair in ((a, b), (b, a))]
    rows = ([*pair, *rng.uniform(1, 9, 4)] for pair in ends)
    table = text([["p", "q", "lanes", "length", "grade", "time"], *rows])
    with pytest.raises(InputError, match="'length', column 'time'.*--value-column"):
        read(table)
    assert len(read(table, "network", value_column="time")) == len(ids)


def test_a_list_is_not_taken_for_a_matrix_of_sites(read):
    with pytest.raises(InputError, match="repeat, so this is no matrix.*--from-column"):
        read("town,a,b\n" + "x,1.5,2.5\ny,3.5,4.5\n" * 9, sites_are="from")


def test_edges_one_way_without_lengths_and_negative(read):
    assert read("u,v\na,b\nb,c\n", "network").values.tolist() == [[0, 1, 1], [1, 2, 1]]
    toward = read("u,v,km\na,b,2\nb,c,3\n", "network", sites_are="to")
    assert toward.one_way and toward.values.tolist() == [[1, 0, 2], [2, 1, 3]]
    with pytest.raises(InputError, match="'b' to 'c' is -3, but the length"):
        read("u,v,km\na,b,2\nb,c,-3\n", "network")


def test_an_adjacency_matrix_is_a_question(read):
    roads = sparse.diags([[2.0, 3, 4, 5, 6]], [1], (6, 6)).tocsr()
    for content, name in (
        (text((roads + roads.T).toarray()), "a.csv"),
        (saved(sparse.save_npz, roads), "a.npz"),
    ):
        with pytest.raises(InputError, match="--kind network"):
            read(content, name=name)
        assert read(content, "network", name).values.tolist() == [
            [i, i + 1, i + 2] for i in range(5)
        ]


def test_equal_items_do_not_make_a_network(read):
    points = np.repeat(_rng.random((4, 2)), 3, axis=0)
    assert read(text(cdist(points, points))).kind == "distances"


@pytest.mark.parametrize("options", [{}, {"header": True}])
@pytest.mark.parametrize("first", ["<0.01,<0.05", "n.d.,n.d.", "low,low"])
def test_a_first_row_without_numbers_is_not_lost_as_a_header(read, first, options):
    with pytest.raises(InputError, match="line 2, column 'lead'.*is not a number"):
        read(f"sample,lead,zinc\na,{first}\nb,6.6,7.8\nc,6.1,5.3\nd,7.1,6.7\n", **options)


def test_a_quantity_called_index_is_a_coordinate(read):
    assert read("name,index,density\na,1.5,3\nb,1.3,7\nc,2.4,5\n").columns == ["index", "density"]


def test_dropping_keeps_positions_and_spares_rows_for_an_empty_column(read):
    table = "name,x,y,rare\na,1,2,\nb,3,,\nc,5,oops,1\nd,7,8,\ne,0,1,\n"
    with pytest.raises(InputError, match="--missing drop"):
        read(table)
    dataset = read(table, missing="drop")
    assert (dataset.positions.tolist(), dataset.names) == ([0, 3, 4], ["a", "d", "e"])
    assert dataset.reading.left_out["rare"] == "has too many gaps"
    assert read("x,y\n1,2\n-999,3\n4,5\n", missing="drop", missing_value=-999).dropped == 1


@pytest.mark.parametrize("costs", [COSTS.T, (10 * COSTS.T).astype(int)], ids=["decimal", "whole"])
def test_ids_beside_a_rectangle_are_not_taken_for_distances(read, costs):
    table = pd.DataFrame(costs, range(101, 110), STORES).to_csv(index_label="zone")
    with pytest.raises(InputError, match="'zone' is unlike the others.*--label-column"):
        read(table, sites_are="columns")
    assert np.array_equal(read(table, sites_are="columns", label_column="zone").values, costs)


def test_pairs_in_the_index_of_a_frame(read):
    grouped = pd.DataFrame(COSTS).rename_axis(index="o", columns="d").stack().rename("km")
    assert np.array_equal(load(grouped, None, ReadOptions(sites_are="from")).values, COSTS.T)
    stored = read(saved(grouped.to_frame().to_parquet), name="t.parquet", sites_are="from")
    assert np.array_equal(stored.values, COSTS.T)


def test_a_mesh_in_which_one_node_never_sent(read):
    table = "src,dst,rtt\na,b,1\na,c,2\nb,a,3\nb,c,4\n"
    assert read(table, sites_are="from").values.tolist() == [[0, 3], [1, 0], [2, 4]]


@pytest.mark.parametrize("cost", ["12.5 ms", "0:12:30"])
def test_no_other_column_stands_in_for_a_cost_that_is_text(read, cost):
    table = f"from,to,ttl,time\na,b,50,{cost}\nb,c,52,{cost}\n"
    with pytest.raises(InputError, match="'time' may hold the distances, but cells such as"):
        read(table, "network")
    assert read(table, "network", value_column="ttl").values[:, 2].tolist() == [50, 52]


def test_a_word_among_distances_is_a_gap_once_gaps_have_a_meaning(read):
    table = "from,to,rtt\na,x,1\na,y,timeout\nb,x,3\nb,y,4\n"
    with pytest.raises(
        InputError, match="'timeout' is not a number; if it is a gap, see --missing"
    ):
        read(table, sites_are="from")
    assert read(table, sites_are="from", missing="unreachable").values[1, 0] == np.inf


def test_values_up_to_one_may_be_similarities(read, caplog):
    read(pd.DataFrame(COSTS / COSTS.max(), STORES, TOWNS).to_csv(), sites_are="rows")
    assert "--similarity" in caplog.text


def test_a_reply_with_a_record_for_each_pair(read):
    rows = [
        [{"from_index": j, "to_index": i, "distance": x} for i, x in enumerate(row)]
        for j, row in enumerate(COSTS)
    ]
    reply = read(json.dumps({"matrix": rows}), name="r.json", sites_are="from")
    assert np.array_equal(reply.values, COSTS.T)
