import errno
import gzip
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, from_array, limits, loading, read_input
from kc_cli.inputs.tables import arrays
from tests.inputs.forms import ply, saved, text, workbook

POINTS = np.random.default_rng(0).normal(size=(6, 3)).round(3)
FRAME = pd.DataFrame(POINTS, list("abcdef"), list("xyz"))


def test_choosing_a_sheet(read):
    book = workbook(first=POINTS.tolist(), second=[[], *(2 * POINTS).tolist(), [1, None, 3]])
    with pytest.raises(InputError, match=r"\(first, second\); choose one with --sheet"):
        read(book, name="b.xlsx")
    assert np.array_equal(read(book, name="b.xlsx", sheet="first").values, POINTS)
    with pytest.raises(InputError, match="line 8, column 2: the value is missing"):
        read(book, name="b.xlsx", sheet=2)


def test_text_under_the_name_of_a_workbook(read):
    assert np.array_equal(read(text(POINTS, "\t"), name="export.xls").values, POINTS)


@pytest.mark.parametrize(
    "module, name, content",
    [
        ("python_calamine", "b.xlsx", workbook(a=[[1]])),
        ("pyarrow", "t.parquet", saved(FRAME.to_parquet)),
    ],
    ids=["workbook", "parquet"],
)
def test_a_missing_extra_gives_the_way_to_install_it(read, monkeypatch, module, name, content):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"install kc with the extra \[formats\]"):
        read(content, name=name)


def test_reading_a_table_imports_no_heavy_package(tmp_path):
    (tmp_path / "t.csv").write_text(FRAME.to_csv())
    program = "import sys, kc_cli.inputs as i; i.load('t.csv', None, None); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert not {"pandas", "pyarrow", "python_calamine", "scipy.sparse", "PIL"} & set(loaded.split())


@pytest.mark.parametrize("count_line", ["", "5 10\n"])
def test_any_word_may_have_a_vector(read, count_line):
    words, vectors = ["the", ",", "1990", '"', ". . ."], np.random.default_rng(0).random((5, 10))
    lines = text(([word, *row, ""] for word, row in zip(words, vectors, strict=True)), " ")
    dataset = read(count_line + lines, name="words.txt")
    assert dataset.names == words and np.array_equal(dataset.values, vectors)


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "values", "table"])
def test_json_as_pandas_saves_it(read, orient):
    content = FRAME.reset_index(drop=True).to_json(orient=orient)
    assert np.array_equal(read(content, name="t.json").values, POINTS)


def test_json_with_nested_fields(read):
    lines = [json.dumps({"meta": {"name": f"p{i}"}, "v": r}) for i, r in enumerate(POINTS.tolist())]
    dataset = read("\n\n".join(lines), name="t.jsonl")
    assert dataset.names[1] == "p1" and np.array_equal(dataset.values, POINTS)


def test_a_sparse_graph_is_a_question(read):
    graph = saved(sparse.save_npz, sparse.diags([1.5, 2.5, 3.5], 1, (4, 4)).tocsr())
    with pytest.raises(InputError, match="--kind points.*--kind measurements"):
        read(graph, name="g.npz")
    measured = read(graph, "measurements", "g.npz").values
    assert measured.tolist() == [[0, 1, 1.5], [1, 2, 2.5], [2, 3, 3.5]]
    assert read(graph, "points", "g.npz").values.shape == (4, 4)


BAD_INDICES = {"format": "csr", "shape": (1, 2), "data": [1.0], "indices": [9], "indptr": [0, 1]}
REFUSED = {
    "cut.csv.gz": (gzip.compress(text(POINTS).encode())[:-9], "not a readable gzip file"),
    "cut.parquet": (saved(FRAME.to_parquet)[:-9], "not a readable Parquet"),
    "cut.ply": (ply(POINTS, "binary_big_endian")[:-40], "cut short, at 5 of 6 vertices"),
    "cut.jsonl": ('{"v": [1, 2]}\n{"v": [3,', "line 2: not valid JSON"),
    "gap.jsonl": ('{"v": [1, 2]}\n\n{"w": "a"}\n', "line 3, column 'v': the vector is missing"),
    "short.vec": ("3 2\na 1 2\nb 1 2\nc 1 2\nd 3\n", "line 5: expected 2 values, found 1"),
    "indices.npz": (saved(np.savez, **BAD_INDICES), "not a readable sparse matrix"),
    "huge.npz": (saved(sparse.save_npz, sparse.coo_matrix((10**3, 10**9))), "limit of 8 GiB"),
    "nested.gz": (gzip.compress(gzip.compress(gzip.compress(b"1,2"))), "within archives"),
    "data.bin": (b"\x89HDF\r\n\x1a\n\0", "this is an HDF5 file, which is not read"),
    "data.mat": (b"MATLAB 5.0 MAT-file\0", "MATLAB"),
    "words.bin": (b"2 3\nthe \0\0\x80?\0\0\0@", "binary word2vec"),
    "mesh.obj": ("v 1 2 3\nv 4 5 6\nv 7 8 9\nf 1 2 3\n", "OBJ mesh"),
    "mesh.off": ("OFF\n3 1 0\n1 2 3\n4 5 6\n7 8 9\n3 0 1 2\n", "OFF mesh"),
    "page.csv": ("\n<!DOCTYPE html>\n<p>1, 2</p>", "HTML"),
    "pointer.npy": ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "git lfs pull"),
    "rows.txt": ("1 3:0.5 7:1\n-1 2:1 4:1 9:2\n", "LIBSVM"),
    "map.json": ('{"type": "FeatureCollection", "features": []}', "GeoJSON"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_damaged_or_foreign_file_is_named_as_such(read, name):
    content, message = REFUSED[name]
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read(content, name=name)


def test_the_array_limit_is_checked_before_any_value(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 60)
    for module, scan in (arrays, "all_finite"), (loading, "guess"):
        monkeypatch.setattr(module, scan, lambda *_, **__: pytest.fail("the values were scanned"))
    with pytest.raises(InputError, match="would pass the limit"):
        read(saved(np.save, POINTS.astype(np.float16)), name="a.npy")
    with pytest.raises(InputError, match="would pass the limit"):
        from_array(POINTS.astype(np.float16), None, "X")


def test_a_memory_cap_is_not_taken_for_damage(read, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOMEM, "Cannot allocate memory")

    monkeypatch.setattr("mmap.mmap", refuse)
    with pytest.raises(InputError, match="larger than the memory"):
        read(saved(np.save, POINTS), name="a.npy")


MARKDOWN = "| ms | **p** | **q** |\n|:--|--:|--:|\n| `p` | | 7 |\n| `q` | 7 | |\n"


@pytest.mark.parametrize(
    "name, page",
    [
        ("t.txt", MARKDOWN),
        ("t.md", f"# Pings, in ms\n\nFrom 3 runs.\n\n{MARKDOWN}\nSee also, 1, 2.\n"),
        ("t.md", "ms | p | q\n-|-|-\np | 0 | 7\nq | 7 | 0"),
    ],
)
def test_a_markdown_table(read, name, page):
    dataset = read(page, "distances", name)
    assert (dataset.names, dataset.values.tolist()) == (["p", "q"], [[0, 7], [7, 0]])


def test_a_markdown_page_with_several_tables(read):
    page = f"{MARKDOWN}\n{MARKDOWN.replace('7', '9')}"
    with pytest.raises(InputError, match=r"several tables \(1, 2\).*--array"):
        read(page, name="t.md")
    assert read(page, "distances", "t.md", array="2").values.max() == 9


def test_a_markdown_page_chosen_from_a_folder(tmp_path):
    (tmp_path / "t.md").write_text(MARKDOWN)
    (tmp_path / "other.csv").write_text("x,y\n1,2\n3,4\n")
    dataset = read_input(tmp_path, "distances", ReadOptions(array="t.md"))
    assert dataset.values.tolist() == [[0, 7], [7, 0]]


@pytest.mark.parametrize(
    "content",
    [
        "name,x,y,tags\na,1.5,2,shop;cafe\nb,3.5,4,bar;inn\nc,5.5,7,inn;shop;bar\n",
        "tags,x,y\nshop|cafe,1.5,2\nbar|inn,3.5,4\ninn|bar,5.5,7\n",
        "Survey, second part\na;1,5;2\nb;3,5;4\nc;5,5;7\n",
    ],
)
def test_the_delimiter_is_one_that_the_header_has_too(read, content):
    assert read(content).values.tolist() == [[1.5, 2], [3.5, 4], [5.5, 7]]
