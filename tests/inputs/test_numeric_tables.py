import io

import numpy as np
import pytest

from kc_cli.errors import InputError

POINTS = [[1.5, -2.25], [1200.5, 3], [7, 0.125]]
NAMES = ["Zürich", "New York", "Oslo"]
POSITIONS = ["0", "1", "2"]
BARE = "1.5,-2.25\n1200.5,3\n7,0.125\n"
LABELLED = "Zürich,1.5,-2.25\nNew York,1200.5,3\nOslo,7,0.125\n"
CLEAN = "city,x,y\n" + LABELLED

WITH_NAMES = {
    "clean": CLEAN,
    "no header": LABELLED,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "grouped digits": CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "quoted thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "typographic minus": CLEAN.replace("-", "\u2212"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "padding": CLEAN.replace(",", " , "),
    "margins": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "sep line": "sep=|\n" + CLEAN.replace(",", "|"),
    "titles": "Sites,,\nExported,2024\n\n" + CLEAN,
    "title and no header": "Sites of 2024\n" + LABELLED,
    "repeated header": CLEAN.replace("Oslo", "city,x,y\nOslo"),
    "total row": CLEAN + "Total,1209,0.875\n",
    "footnotes": CLEAN + ',,\nSource: the census,,\n"Rounded, and not yet seen by anyone"\n',
    "a last remark of two lines": "name,x,y,remarks\n"
    + LABELLED.replace("\n", ",ok\n")[:-3]
    + '"See\nalso: Bergen"\n',
    "units": CLEAN.replace("\nZ", "\n,-,-\nZ"),
    "title missing": CLEAN.replace("x,", ","),
    "years as header": "name,2023,2024\n" + LABELLED,
    "R header": "x,y\n" + LABELLED,
    "names last": "x,y,city\n1.5,-2.25,Zürich\n1200.5,3,New York\n7,0.125,Oslo\n",
    "pandas index": ",city,x,y\n0,Zürich,1.5,-2.25\n1,New York,1200.5,3\n2,Oslo,7,0.125\n",
    "remarks": "name,x,y,remarks\n" + LABELLED.replace(",3", ",3,big"),
}
WITHOUT_NAMES = {
    "clean": BARE,
    "header": "x,y\n" + BARE,
    "title as wide as the header": "Sites, north\nx,y\n" + BARE,
    "spaces and a comment": "# made by numpy\n" + BARE.replace(",", "   "),
    "pandas index": ",x,y\n0,1.5,-2.25\n1,1200.5,3\n2,7,0.125\n",
    "pandas defaults": ",0,1\n0,1.5,-2.25\n1,1200.5,3\n2,7,0.125\n",
}


@pytest.mark.parametrize(
    "content, names",
    [pytest.param(text, NAMES, id=f"named, {form}") for form, text in WITH_NAMES.items()]
    + [pytest.param(text, POSITIONS, id=form) for form, text in WITHOUT_NAMES.items()],
)
def test_points_as_people_save_them(read, content, names):
    dataset = read(content, name="SITES.CSV")
    assert (dataset.kind, dataset.names, dataset.shape) == ("points", names, (2,))
    assert dataset.values.tolist() == POINTS


def test_savetxt_is_read_back_exactly(read):
    points, file = np.random.default_rng(0).normal(size=(300, 7)), io.StringIO()
    np.savetxt(file, points)
    assert np.array_equal(read(file.getvalue()).values, points)


def test_one_column_and_one_row(read):
    assert read("ms\n3\n1.5\n").values.tolist() == [[3], [1.5]]
    assert read("3,1.5\n").values.tolist() == [[3, 1.5]]


def test_a_wide_numbered_header_is_recognized(read):
    assert read("0,1,2,3,4\n.5,1,1,1,1\n").values.tolist() == [[0.5, 1, 1, 1, 1]]


def test_row_numbers_without_a_header_are_pointed_out(read, caplog):
    table = "".join(f"{i},{i * i}.5\n" for i in range(6))
    assert read(table).shape == (2,)
    assert "--label-column" in caplog.text
    assert read(table, label_column=1).shape == (1,)


@pytest.mark.parametrize(
    "table, flag, settled, values",
    [
        ("1,234;5\n2,500;6\n", "--decimal", {"decimal": ","}, [[1.234, 5], [2.5, 6]]),
        ("1.234;5\n2.500;6\n", "--decimal", {"decimal": ","}, [[1234, 5], [2500, 6]]),
        ("0,1\n2.5,3\n", "--no-header", {"header": False}, [[0, 1], [2.5, 3]]),
        ("0,1\n2.5,3\n", "--header", {"header": True}, [[2.5, 3]]),
        ("1:2\n3:4\n", "--delimiter", {"delimiter": ":"}, [[1, 2], [3, 4]]),
    ],
)
def test_an_ambiguous_table_names_the_option_that_settles_it(read, table, flag, settled, values):
    with pytest.raises(InputError, match=rf"{flag}.*\(dataset\.{next(iter(settled))}\)"):
        read(table)
    assert read(table, **settled).values.tolist() == values


@pytest.mark.parametrize(
    "table, message",
    [
        ("", "the file is empty"),
        ("x,y\n", "a header but no rows"),
        ("x,y\n1,2\n\n3,NaN\n", "line 4, column 'y': 'NaN' is not a finite number"),
        ("1,2\n-inf,3\n", "line 2, column 1: '-inf' is not a finite"),
        ("1,2\n1e999,3\n", "line 2, column 1: '1e999' is not a finite"),
        ("NA,NA\n1,2\n", "line 1, column 1: the value is missing"),
        (",2.5\n1,2\n3,4\n", "line 1, column 1: the value is missing"),
        ("1,2\n3,4\n5,6\n1_0,7\n", "line 4, column 1: '1_0' is not a number"),
        ("1,2\n3\n4,5\n", "line 2: expected 2 values, found 1"),
        ("1,2\n3,4,5\n4,5\n", "line 2: expected 2 values, found 3"),
        ("a,1\nb,2,3\nc,4,5\n", "line 1: expected 3 values, found 2"),
        ("1,5;2\n2.5;3\n", "line 2, column 1: '2.5' does not fit the decimal mark"),
        ("0,1.5\n2.5,0\n", "not symmetric: row '0', column '1' is 1.5, but .* --kind points"),
    ],
)
def test_faults_are_named_by_place(read, table, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        read(table)


@pytest.mark.parametrize(
    "table, names",
    [
        ("0,1,2\n1,0,3\n2,3,0\n", POSITIONS),
        ("0,1,2\n0,1,2\n1,0,3\n2,3,0\n", POSITIONS),
        ("a,b,c\n0,1,2\n1,0,3\n2,3,0\n", list("abc")),
        ("a,0,1,2\nb,1,0,3\nc,2,3,0\n", list("abc")),
        (",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n", list("abc")),
        (",c,a,b\na,2,0,1\nb,3,1,0\nc,0,2,3\n", list("abc")),
        ("a,b,c,\n0,1,2,a\n1,0,3,b\n2,3,0,c\n", list("abc")),
        (",7,8,9\n7,0,1,2\n8,1,0,3\n9,2,3,0\n", list("789")),
        ("site,7,8,9\n7,0,1,2\n8,1,0,3\n9,2,3,0\n", list("789")),
    ],
)
def test_distance_matrices(read, table, names):
    dataset = read(table)
    assert (dataset.kind, dataset.names) == ("distances", names)
    assert dataset.values.tolist() == [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_a_stated_kind_overrules_the_look_of_a_matrix(read):
    assert read("0,1.5\n2.5,0\n", "points").values.tolist() == [[0, 1.5], [2.5, 0]]


def test_flags_beside_names_and_numbers_are_left_out(read, caplog):
    assert read("name,x,wet\na,1,True\nb,2,False\nc,4,True\n").values.tolist() == [[1], [2], [4]]
    assert "column 'wet' is left out" in caplog.text
    assert read("name,dry,wet\na,false,true\nb,true,true\n").values.tolist() == [[0, 1], [1, 1]]
