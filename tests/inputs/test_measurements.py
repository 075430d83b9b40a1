import io
import shutil
from itertools import combinations, permutations, product

import numpy as np
import openpyxl
import pandas as pd
import pytest

from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, from_array, load, read_input
from kc_cli.text import spreadsheet_safe

N = 6
NAMES = ["Oslo", "Lima", "New York", "Cairo", "Perth", "Baku"]
_points = np.random.default_rng(0).uniform(0, 100, (N, 2))
MATRIX = np.linalg.norm(_points[:, None] - _points, axis=2).round(2)
UPPER = list(combinations(range(N), 2))
ORDERS = {
    "upper": UPPER,
    "lower": [(i, j) for i in range(N) for j in range(i)],
    "lower by columns": [(j, i) for i, j in UPPER],
    "both directions": list(permutations(range(N), 2)),
    "with self pairs": list(product(range(N), repeat=2)),
}


def listing(pairs, items=NAMES, header="from,to,value\n", pattern="{},{},{}\n"):
    return header + "".join(pattern.format(items[i], items[j], MATRIX[i, j]) for i, j in pairs)


def named_rows(dataset):
    assert dataset.kind == "measurements" and dataset.values.dtype == np.float64
    return [(dataset.names[int(i)], dataset.names[int(j)], x) for i, j, x in dataset.values]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("items", [NAMES, range(N), range(101, 101 + N)], ids=str)
@pytest.mark.parametrize(
    "header", ["", "from,to,value\n", "InputID,TargetID,Distance\n", "a,b,km\n", "p,q,w\n"]
)
def test_a_list_of_every_pair_is_a_distance_matrix(read, order, items, header):
    dataset = read(listing(ORDERS[order], items, header))
    assert (dataset.kind, dataset.names) == ("distances", list(map(str, items)))
    assert np.array_equal(dataset.values, MATRIX)


def test_the_two_directions_are_averaged_with_a_notice(read, caplog):
    dataset = read("from,to,ms\na,b,1\nb,a,3\na,c,4\nc,a,4\nb,c,6\nc,b,8\n")
    assert dataset.values.tolist() == [[0, 2, 4], [2, 0, 7], [4, 7, 0]]
    assert "two directions" in caplog.text


@pytest.mark.parametrize("pairs", [UPPER[1:], UPPER + UPPER[:1]], ids=["missing", "repeated"])
@pytest.mark.parametrize("header", ["", "source,target,latency\n"])
def test_other_lists_are_measurements(read, pairs, header):
    expected = [(NAMES[i], NAMES[j], MATRIX[i, j]) for i, j in pairs]
    assert named_rows(read(listing(pairs, header=header))) == expected


def test_self_pairs_only_name_their_item_and_values_may_be_negative(read):
    dataset = read("from,to,value\na,b,-0.5\nc,c,0\n")
    assert (dataset.names, named_rows(dataset)) == (["a", "b", "c"], [("a", "b", -0.5)])


def test_stated_measurements_stay_measurements(read):
    assert len(named_rows(read(listing(UPPER), "measurements"))) == len(UPPER)
    matrix = "".join(",".join(map(str, row)) + "\n" for row in MATRIX)
    expected = [(str(i), str(j), MATRIX[i, j]) for i, j in UPPER]
    assert named_rows(read(matrix, "measurements")) == expected


@pytest.mark.parametrize(
    "content", ["", "\n", "\ufeff", "from,to,value", "from;to;value\r\n;;\r\n", "a,b,d\n"]
)
def test_a_lab_starts_from_an_empty_file(read, content):
    dataset = read(content, "measurements")
    assert (dataset.values.shape, len(dataset)) == ((0, 3), 0)


LAB_FILES = {
    "plain": "from,to,value\na,b,1.5\na,c,\nb,c,2\n",
    "no header": "a,b,1.5\na,c,\nb,c,2\n",
    "blank first": "from,to,value\na,c,\na,b,1.5\nb,c,2\n",
    "blank with no comma": "from,to,value\na,b,1.5\na,c\nb,c,2\n",
    "batches joined": "from,to,value\na,b,1.5\nfrom,to,value\na,c,NA\nfrom,to,value\nb,c,2\n",
    "notes": "from,to,value,note\na,c,,lost\na,b,1.5,\nb,c,2,redo\n",
    "notes with no header": "from,to,value\na,b,1.5\na,c,,lost\nb,c,2,redo\n",
    "dates": "date,from,to,value,run\n2024-1-2,a,b,1.5,1\n2024-1-2,a,c,,1\n2024-1-3,b,c,2,2\n",
    "a note on every row": "from,to,value\na,b,1.5,Ann\na,c,,Bo\nb,c,2,Ann\n",
    "units": "from,to,value\n,,ms\na,b,1.5\na,c,\nb,c,2\n",
    "decimal commas": "from;to;value\r\na;b;1,5\r\na;c;\r\nb;c;2\r\n;;\r\n".encode("utf-8-sig"),
    "unicode text": "from\tto\tvalue\na\tb\t1.5\na\tc\t\nb\tc\t2\n".encode("utf-16"),
}


@pytest.mark.parametrize("form", LAB_FILES)
@pytest.mark.parametrize("kind", [None, "measurements"])
def test_a_lab_file_as_people_fill_it_in(read, caplog, form, kind):
    assert named_rows(read(LAB_FILES[form], kind)) == [("a", "b", 1.5), ("b", "c", 2)]
    assert "skipped 1 row with no value" in caplog.text


@pytest.mark.parametrize("items", [NAMES, range(N)], ids=str)
@pytest.mark.parametrize("filled", [0, 1, 2, 14])
def test_a_batch_that_is_mostly_blank(read, items, filled):
    blank = listing(UPPER[filled:], items, pattern="{},{},\n")
    dataset = read(blank + listing(UPPER[:filled], items, header=""), "measurements")
    assert (len(dataset), len(dataset.values)) == (N, filled)


@pytest.mark.parametrize("rows", [1, 2, 3, 4])
@pytest.mark.parametrize("header", ["", "from,to,value\n"])
def test_a_first_few_measurements_by_id(read, rows, header):
    pairs = [(0, 1), (2, 0), (4, 5), (3, 1)][:rows]
    dataset = read(listing(pairs, range(N), header), "measurements")
    assert named_rows(dataset) == [(str(i), str(j), MATRIX[i, j]) for i, j in pairs]


def test_a_lab_file_as_a_workbook(read):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ["from", "to", "value"], [7, "b", 1.5], [7, 12, None], ["b", 12, 2]:
        book.active.append(row)
    book.save(file)
    dataset = read(file.getvalue(), "measurements", "lab.xlsx")
    assert named_rows(dataset) == [("7", "b", 1.5), ("b", "12", 2)]


def test_the_spreadsheet_guard_is_taken_off(read):
    dataset = read(f"from,to,value\n{spreadsheet_safe('=A1')},'tis,1\n=A1,b,2\n", "measurements")
    assert sorted(dataset.names) == ["'tis", "=A1", "b"]


@pytest.mark.parametrize(
    "content, kind, message",
    [
        ("from,to,value\na,b,1\nb,c,oops\nc,a,2\n", None, "line 3, column 'value': 'oops' is not"),
        ("from,to,value\na,b,1\nb,c,inf\n", None, "line 3: the value is not a finite"),
        ("from,to,value\na,b,1\n,c,2\n", "measurements", "line 3: an item is missing"),
        ("from,to,value\na,b,1\nb,c,2\nb,d,1,5\n", "measurements", "line 4: expected 3 values"),
        (listing(UPPER[1:]), "distances", "'Lima' and 'Oslo' have no value.*--kind measurements"),
    ],
)
def test_faults_are_named(read, content, kind, message):
    with pytest.raises(InputError, match=message):
        read(content, kind)


def test_doubt_about_the_values_is_a_question(read):
    several = listing(UPPER, header="from,to,low,high\n", pattern="{},{},1,{}\n")
    with pytest.raises(InputError, match="column 'low', column 'high'.*--value-column"):
        read(several)
    assert np.array_equal(read(several, value_column="high").values, MATRIX)
    weights = listing(UPPER, header="source,target,weight\n")
    with pytest.raises(InputError, match="--similarity or --no-similarity"):
        read(weights)
    assert np.array_equal(read(weights, similarity=False).values, MATRIX)
    assert read(weights, similarity=True).values[0, 1] == MATRIX.max() - MATRIX[0, 1]


def test_a_grid_of_heights_is_not_a_list_of_pairs(read):
    heights = np.random.default_rng(0).uniform(1, 9, (N, N))
    rows = "".join(f"{i},{j},{heights[i, j]}\n" for i, j in np.ndindex(N, N))
    assert read(rows).kind == read("row,col,value\n" + rows).kind == "points"


def test_pairs_in_memory():
    rows = [(i, j, MATRIX[i, j]) for i, j in UPPER]
    assert np.array_equal(from_array(rows, "distances", "X").values, MATRIX)
    assert np.array_equal(from_array(rows, "measurements", "X").values, rows)
    stacked = pd.DataFrame(MATRIX, NAMES, NAMES).stack()
    assert np.array_equal(load(stacked, "distances", None).values, MATRIX)


@pytest.fixture
def slices():
    stack = MATRIX * np.random.default_rng(1).uniform(0.5, 2, (3, N, N))
    stack[0, 1, 2], stack[1, 3, 0] = 0, np.nan  # two lost pings
    return stack


def values_of(stack):
    return [[i, j, x] for (_, i, j), x in np.ndenumerate(stack) if x > 0]


def test_a_stack_of_matrices(tmp_path, slices, caplog):
    np.save(tmp_path / "stack.npy", slices)
    assert read_input(tmp_path / "stack.npy").values.tolist() == values_of(slices)
    assert "skipped 2 values" in caplog.text


def test_a_symmetric_slice_counts_once_and_a_coin_may_be_zero():
    coins = np.triu(np.random.default_rng(0).integers(2, size=(4, N, N)), 1)
    dataset = from_array(coins + coins.transpose(0, 2, 1), "measurements", "X")
    assert dataset.values.tolist() == [[i, j, c[i, j]] for c in coins for i, j in UPPER]


def test_square_images_are_no_stack(tmp_path):
    np.save(tmp_path / "digits.npy", np.random.default_rng(0).integers(256, size=(9, 8, 8)))
    assert read_input(tmp_path / "digits.npy").shape == (8, 8)


@pytest.mark.parametrize("suffix", ["", ".txt.gz", ".npy"])
def test_folders_of_matrices(tmp_path, slices, suffix):
    for site in "east", "west":
        (folder := tmp_path / "pings" / site).mkdir(parents=True)
        (folder / "README").write_text("Round trips")
        for time, matrix in zip((1, 2, 10), slices, strict=True):
            (np.save if suffix == ".npy" else np.savetxt)(folder / f"rtt_{time}{suffix}", matrix)
    assert read_input(folder).values.tolist() == values_of(slices)
    shutil.make_archive(str(tmp_path / "pings"), "zip", tmp_path, "pings")
    with pytest.raises(InputError, match=r"\(east, west\); choose one with --array"):
        read_input(tmp_path / "pings.zip")
    chosen = read_input(tmp_path / "pings.zip", options=ReadOptions(array="west"))
    assert chosen.values.tolist() == values_of(slices)


def test_slices_are_matched_by_their_names(tmp_path):
    frame = pd.DataFrame(MATRIX, NAMES, NAMES)
    frame.to_csv(tmp_path / "day1.csv")
    frame.iloc[::-1, ::-1].to_csv(tmp_path / "day2.csv")
    assert named_rows(read_input(tmp_path)) == 2 * [
        (NAMES[i], NAMES[j], MATRIX[i, j]) for i, j in UPPER
    ]
    frame.iloc[1:, 1:].to_csv(tmp_path / "day3.csv")
    with pytest.raises(InputError, match="day3.csv: its items are not those of day1.csv"):
        read_input(tmp_path)


@pytest.mark.parametrize(
    "items", [["0.5", "1.5", "2.5"], ["2024-01-02", "NA", "true"], ["0", "1", "2"], ["x", "g", "m"]]
)
def test_any_name_will_do_under_the_usual_header(read, items):
    a, b, c = items
    dataset = read(f"from,to,value\n{a},{b},1.25\n{c},{a},\n{b},{c},\n", "measurements")
    assert (sorted(dataset.names), named_rows(dataset)) == (sorted(items), [(a, b, 1.25)])


@pytest.mark.parametrize("header", ["p1,p2,p3,p4,p5,p6\n", "a,b,c,d,e,f\n", ""])
def test_a_stated_matrix_is_no_list_of_pairs(read, header):
    whole = MATRIX.round() + np.eye(N)
    table = header + "".join(",".join(f"{x:g}" for x in row) + "\n" for row in whole)
    assert np.array_equal(read(table, "distances").values, MATRIX.round())
    assert len(read(table, "measurements").values) == len(UPPER)
