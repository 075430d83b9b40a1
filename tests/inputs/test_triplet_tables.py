import io
import zipfile
from itertools import permutations

import numpy as np
import pytest

from kc_cli.errors import InputError
from kc_cli.inputs import from_array

N = 5
SHOES = ["boot", "clog", "flat 2", "flat 10", "mule"]
_rng = np.random.default_rng(0)
JUDGMENTS = [
    (head, a, b) if _rng.random() < 0.5 else (head, b, a)
    for head, a, b in permutations(range(N), 3)
]


def paper_distance(i, j):
    def win_rate(head, item):
        rows = [row for row in JUDGMENTS if row[0] == head and item in row[1:]]
        return sum(close == item for _, close, _ in rows) / len(rows)

    return 0 if i == j else 1 - win_rate(i, j) * win_rate(j, i)


EXPECTED = [[paper_distance(i, j) for j in range(N)] for i in range(N)]


def table(pattern, items=range(N), header=""):
    return header + "".join(
        pattern.format(*(items[item] for item in row), row=i, worker=i % 7) + "\n"
        for i, row in enumerate(JUDGMENTS)
    )


FORMS = {
    "plain": ("{},{},{}", ""),
    "unknown header": ("{},{},{}", "a,b,c\n"),
    "title": ("{};{};{}", "Shoe study\n\nhead;close;far\n"),
    "worker first": ("{worker},{},{},{}", ""),
    "worker last": ("{}\t{}\t{}\tw{worker}", ""),
    "worker and header": ("w{worker},{},{},{}", "worker,head,close,far\n"),
    "ordered by header": ("{2},{1},0.5,{0}", "Loser,Winner,seconds,Head\n"),
    "pandas index": ("{row},w{worker},{},{},{}", ",who,a,b,c\n"),
    "pandas defaults": ("{row},{},{},{}", ",0,1,2\n"),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("items", [SHOES, [1, 2, 10, 20, 100]], ids=["names", "numbers"])
def test_triplets_as_people_save_them(read, form, items):
    pattern, header = FORMS[form]
    dataset = read(table(pattern, items, header))
    assert (dataset.kind, dataset.names) == ("triplets", list(map(str, items)))
    assert dataset.values.tolist() == EXPECTED


@pytest.mark.parametrize("pattern", ["{:.1f},{},{}", "{:.18e} {:.18e} {:.18e}"])
def test_ids_written_as_floats(read, pattern):
    assert read(table(pattern)).values.tolist() == EXPECTED


def test_a_zipped_table_and_an_array(read):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("votes.CSV", table("{},{},{}"))
        archive.writestr("README.txt", "About the votes")
        archive.writestr("__MACOSX/._votes.CSV", b"\0\5")
    assert read(file.getvalue(), name="votes.zip").values.tolist() == EXPECTED
    assert from_array(np.array(JUDGMENTS), "triplets", "array").values.tolist() == EXPECTED


@pytest.mark.parametrize(
    "low, high", [(0, 256), (0, 5), ((18, 150, 50), (45, 200, 100)), ((0, 0, 0, 0), 100)]
)
def test_points_with_whole_coordinates_are_not_triplets(read, low, high):
    points = np.random.default_rng(1).integers(low, high, (2000, max(3, np.size(low))))
    dataset = read("".join(",".join(map(str, row)) + "\n" for row in points))
    assert dataset.kind == "points"


def test_too_few_rows_to_tell(read):
    rows = "".join(f"{i},{(i + 1) % 9},{(i + 3) % 9}\n" for i in range(9))
    with pytest.raises(InputError, match="--kind points.*--kind triplets"):
        read(rows)
    assert read(rows, "points").values.shape == (9, 3)


@pytest.mark.parametrize(
    "content, message",
    [
        (table("{},{},{}", SHOES) + "boot,Clog,mule\n", "'Clog' in line 61 a typing error"),
        (table("{},{},{}") + "1,1,2\n", "line 61: a judgment needs three different items"),
        (table("{},{},{}") + "1,,2\n", "line 61: an item is missing"),
        (table("{0},{1},{2},{0}") + "1,2,3,2\n", "the last column picks one of three"),
        ("1,2\n2,1\n", "found 2 columns"),
        ("head,close,far\n", "a header but no rows"),
        ("".join(f"a{i},b{i},c{i}\n" for i in range(2000)), "the limit for triplets"),
    ],
    ids=lambda value: value[:30],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "triplets")
