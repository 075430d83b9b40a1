"""One dataset, written in every form that people hold it in."""

import bz2
import gzip
import io
import json
import lzma
import zipfile
from itertools import combinations, permutations, product
from typing import Any, NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
from scipy import sparse
from scipy.io import mmwrite
from scipy.spatial.distance import pdist, squareform


class Form(NamedTuple):
    content: Any  # text, bytes, or an object for Python
    suffix: str = ".csv"
    answer: dict | None = None  # what settles a question, if it may be asked
    options: dict | None = None  # what a notice advises, and the right result needs


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def saved(save, *values, **options):
    save(file := io.BytesIO(), *values, **options)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return saved(book.save)


def zipped(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


def ply(points, encoding):
    header = f"ply\nformat {encoding} 1.0\ncomment a scan\nelement vertex {len(points)}\n"
    header += "".join(f"property double {field}\n" for field in ("nx", "x", "y", "z"))
    header += "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    rows = np.column_stack([np.arange(len(points)) * 1e6, points])
    if encoding == "ascii":
        return header + text(rows.tolist(), " ") + "3 0 1 2\n"
    return (
        header.encode() + rows.astype(">f8" if "big" in encoding else "<f8").tobytes() + bytes(13)
    )


def geojson(positions, names, crs=None):
    features = [
        {"type": "Feature", "properties": {"name": name, "people": 100 * i}, "geometry": shape}
        for i, (name, position) in enumerate(zip(names, positions, strict=True))
        for shape in [position and {"type": "Point", "coordinates": position}]
    ]
    system = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", **system, "features": features})


def tsplib(n, rule, sections):
    return f"NAME : t\nTYPE : TSP\nDIMENSION: {n}\nEDGE_WEIGHT_TYPE : {rule}\n{sections}EOF\n"


def point_forms(points, names, rng):
    n, m = points.shape
    rows, axes = points.tolist(), [f"f{column}" for column in range(m)]
    named = [[name, *row] for name, row in zip(names, rows, strict=True)]
    clean = text([["name", *axes], *named])
    frame = pd.DataFrame(points, names, axes)
    ids = rng.choice(10**6, n, replace=False).tolist()
    waves = list(range(900, 900 + 2 * m, 2))
    records = [{"id": name, "embedding": row} for name, *row in named]
    tokens = pd.DataFrame(records).assign(n_tokens=rng.integers(1000, size=n))
    classes = frame.assign(target=rng.integers(3, size=n) * 1000)
    arrow_lists = tokens.astype({"embedding": pd.ArrowDtype(pa.list_(pa.float64()))})
    parts = {f"part-{i}.parquet": saved(frame[i : i + 3].to_parquet) for i in range(0, n, 3)}
    header, points_please = {"header": True}, {"kind": "points"}

    forms = {
        "plain": Form(clean),
        "bare": Form(text(rows), answer={"header": False}),
        "numeric header": Form(text([["Sample", *waves], *named]), answer=header),
        "numeric header alone": Form(text([waves, *rows]), answer=header),
        "two headers": Form(
            text([["Wavenumber", *(1e7 / w for w in waves)], ["Wavelength", *waves], *named]),
            answer={"header_rows": 2},
        ),
        "transposed": Form(frame.T.to_csv(), options={"transpose": True}),
        "units": Form(text([["name", *axes], ["", *["mm"] * m], *named])),
        "pandas double header": Form(pd.concat({"all": frame.rename_axis("key")}, axis=1).to_csv()),
        "row numbers": Form(
            text([["rownames", *axes], *([i + 1, *r] for i, r in enumerate(rows))])
        ),
        "target": Form(classes.to_csv(), options={"ignore": "target"}),
        "list in a cell": Form(tokens.to_csv(index=False)),
        "array in a cell": Form(text([["v"], *([f'"{row}"'.replace(",", "\n")] for row in rows)])),
        "json lines": Form("\n".join(map(json.dumps, records)), ".jsonl"),
        "json lines of lists": Form("\n".join(map(json.dumps, rows)), ".txt"),
        "json records": Form(json.dumps({"model": "m", "data": records}, indent=1), ".json"),
        "json mapping": Form(
            json.dumps(dict(zip(names, rows, strict=True))), ".json", {"transpose": False}
        ),
        "word2vec": Form(text([[n, m], *named], " "), ".vec"),
        "gzip": Form(gzip.compress(clean.encode()), ".csv.gz"),
        "bzip2": Form(bz2.compress(clean.encode("utf-16")), ".csv.bz2"),
        "xz": Form(lzma.compress(saved(np.save, points), preset=0), ".npy.xz"),
        "zip": Form(zipped(**{"a/b.parquet": saved(frame.to_parquet)}), ".zip"),
        "workbook": Form(workbook(notes=[["From the lab"]], data=[["id", *axes], *named]), ".xlsx"),
        "parquet of lists": Form(saved(tokens.to_parquet), ".parquet"),
        "feather": Form(saved(frame.reset_index().to_feather), ".feather"),
        "npy": Form(saved(np.save, points), ".npy"),
        "sparse": Form(saved(sparse.save_npz, sparse.csr_matrix(points)), ".npz", points_please),
        "matrix market": Form(saved(mmwrite, sparse.coo_matrix(points)), ".mtx", points_please),
        "captions and notes": Form(f"Survey\n\n{clean}\nSource: our own\n"),
        "total": Form(clean + text([["Total", *points.sum(axis=0).tolist()]])),
        "as R writes it": Form(text([axes, *named], " ")),
        "decimal commas": Form(clean.replace(",", ";").replace(".", ",").encode("utf-16-le")),
        "joined files": Form(text([["name", *axes], *named[:2], ["name", *axes], *named[2:]])),
        "remarks": Form(text([["name", *axes, "note"], *([*row, "ok"] for row in named)])),
        "percentages": Form(frame.map("{!r}%".format).to_csv()),
        "a gap": Form(clean + text([["lost", *[""] * (m - 1), 1]]), options={"missing": "drop"}),
        "parquet of arrow lists": Form(saved(arrow_lists.to_parquet), ".parquet"),
        "parquet parts": Form(zipped(**parts), ".zip"),
        "array in memory": Form(points),
        "sparse in memory": Form(sparse.csc_array(points)),
        "frame": Form(frame),
        "frame with an id": Form(frame.reset_index(drop=True).assign(id=ids)),
        "nullable frame": Form(frame.reset_index().convert_dtypes()),
        "frame of text": Form(frame.map(str)),
        "frame of lists": Form(tokens),
        "series of arrays": Form(pd.Series(list(points), names)),
    }
    for heading in "CustomerID", "PassengerId", "No.", "Nr", "idx", "row", "sku", "sample":
        forms[heading] = Form(
            text([[heading, *axes], *([i, *r] for i, r in zip(ids, rows, strict=True))])
        )
    for encoding in ("ascii", "binary_little_endian", "binary_big_endian") if m == 3 else ():
        forms[f"ply {encoding}"] = Form(ply(points, encoding), ".ply")
    if m == 2:
        far = (points + 1000).tolist()  # so that they are no degrees
        shapes = text([["n", "wkt"], *([7, f"POINT ({x} {y})"] for x, y in far)])
        nodes = text(([i, *row] for i, row in enumerate(rows, 1)), " ")
        forms["wkt"] = Form(shapes)
        forms["geojson"] = Form(geojson(far, names, crs="EPSG:3857"), ".geojson")
        forms["tsplib"] = Form(tsplib(n, "EUC_2D", f"NODE_COORD_SECTION\n{nodes}"), ".tsp")
    return forms


def distance_forms(points, names, rng):
    n, matrix = len(points), squareform(pdist(points))
    rows, distances_please = matrix.tolist(), {"kind": "distances"}
    skew = np.triu(rng.uniform(-0.03, 0.03, (n, n)), 1)
    both_ways = matrix * (1 + skew - skew.T) + np.diag(rng.uniform(0, 0.02 * matrix.mean(), n))
    rounded = matrix + np.diag(rng.normal(0, 1e-7 * matrix.max(), n))
    similarities = 1 - matrix / (1.1 * matrix.max())
    lower = np.where(np.tri(n), matrix, np.nan)
    strict = np.where(np.tri(n, k=-1), matrix, np.nan)

    def table(values):
        return pd.DataFrame(values, names, names)

    def pairs(order, items, header=()):
        return text([*header, *([items[i], items[j], rows[i][j]] for i, j in order)])

    upper, headers = list(combinations(range(n), 2)), [["from", "to", "distance"]]
    stairs = [[names[i], *rows[i][:i]] for i in range(n)]
    forms = {
        "matrix": table(matrix).to_csv(),
        "shuffled columns": table(matrix)[rng.permutation(names)].to_csv(),
        "both directions": table(both_ways).to_csv(),
        "blank diagonal": table(matrix + np.diag([np.nan] * n)).to_csv(index_label="Source"),
        "similarities": table(similarities).to_csv(),
        "percentages": table(100 * similarities).to_csv(),
        "lower triangle": table(lower).to_csv(),
        "triangle, columns reversed": table(lower).iloc[:, ::-1].to_csv(),
        "triangle with units": table(lower).to_csv().replace("\n", "\n" + ",-" * n + "\n", 1),
        "upper triangle": table(lower.T).to_csv(),
        "lower, no diagonal": table(strict).to_csv(),
        "upper, no diagonal": table(strict.T).to_csv(),
        "triangle of similarities": table(np.where(np.tri(n), similarities, np.nan)).to_csv(),
        "as R prints it": text([names[:-1], *stairs[1:]], " "),
        "phylip": text([[n], *([name, *row] for name, row in zip(names, rows, strict=True))], " "),
        "phylip triangle": text([[n], *stairs], " "),
        "bare triangle": text(rows[i][: i + 1] for i in range(n)),
        "bare, no diagonal": text(rows[i][:i] for i in range(1, n)),
        "bare upper": text((rows[i][i:] for i in range(n)), " "),
        "pairs": pairs(upper, names, headers),
        "pairs, no header": pairs(permutations(range(n), 2), names),
        "pairs by id": pairs(upper, range(n)),
        "pairs with selves": pairs(product(range(n), repeat=2), range(1, n + 1), [["i", "j", "d"]]),
    }
    explicit = "EDGE_WEIGHT_FORMAT: UPPER_ROW\nEDGE_WEIGHT_SECTION\n" + text([pdist(points)], " ")
    arrays = {
        "bare both directions": both_ways,
        "rounded": rounded,
        "bare similarities": similarities,
        "triangle of zeros": np.triu(matrix),
        "condensed": pdist(points),
        "array of pairs": [(i, j, rows[i][j]) for i, j in upper],
    }
    return {
        **{form: Form(content, answer=distances_please) for form, content in forms.items()},
        **{form: Form(saved(np.save, a), ".npy", distances_please) for form, a in arrays.items()},
        "condensed text": Form(text(zip(pdist(points).tolist())), ".txt", distances_please),
        "sparse triangle": Form(saved(sparse.save_npz, sparse.triu(matrix)), ".npz"),
        "workbook": Form(workbook(km=[[None, *names], *stairs]), ".xlsx"),
        "json of dicts": Form(json.dumps(table(matrix).to_dict()), ".json"),
        "tsplib": Form(tsplib(n, "EXPLICIT", explicit), ".tsp"),
        "frame": Form(table(both_ways)),
        "frame of pairs": Form(pd.read_csv(io.StringIO(forms["pairs"]))),
    }


def other_forms(points, names, rng):
    """Two sides, networks, measurements, judgments and bits, each with its own dataset."""
    n, matrix = len(points), squareform(pdist(points))
    sites, demand = [f"depot {j}" for j in range(3)], rng.integers(1, 99, n).tolist()
    costs = rng.uniform(1, 9, (n, 3)).round(2)
    long = [[costs[i, j], sites[j], names[i], demand[i]] for j in range(3) for i in range(n)]
    long.insert(0, ["distance", "depot", "town", "demand"])
    wide = pd.DataFrame(costs, names, sites)
    edges = [[i, i + 1, rng.integers(1, 99)] for i in range(1, n)] + [[2, 1, 7], [1, n, 9]]
    roads = sparse.diags([rng.uniform(1, 9, n - 1)], [1], (n, n)).tocsr()
    pings = [[names[i], names[j], matrix[i, j]] for i, j in permutations(range(n), 2)][3:]
    votes = [[names[i] for i in rng.permutation(4)[:3]] for _ in range(150)]
    bits = rng.integers(2, size=(n, 24))
    digits = [np.packbits(row, bitorder="little").tobytes().hex() for row in bits]
    strings = ["".join(map(str, row)) for row in bits]
    slices = {f"day{t}.csv": text(matrix * t) for t in (1, 2, 3)}
    by_from, network = {"sites_are": "from"}, {"kind": "network"}
    return {
        "long": Form(text(long), options=by_from | {"weight_column": "demand"}),
        "long with a cut-off": Form(text(long[:-2]), options=by_from | {"missing": "unreachable"}),
        "wide": Form(wide.to_csv(), options={"sites_are": "columns"}),
        "wide frame": Form(wide.T, options={"sites_are": "rows"}),
        "reply": Form(json.dumps({"durations": costs.tolist()}), ".json", options=by_from),
        "edges": Form(text([["u", "v", "length"], *edges]), options=network),
        "numbered edges": Form(text(([i, *e] for i, e in enumerate(edges)), " "), options=network),
        "or-library": Form(text([[n, len(edges), 2], *edges], " "), ".txt"),
        "adjacency": Form(text((roads + roads.T).toarray()), options=network),
        "sparse roads": Form(saved(sparse.save_npz, roads), ".npz", options=network),
        "pings": Form(text([["src", "dst", "rtt"], *pings, [*names[:2], -1], [*names[:2], ""]])),
        "stack": Form(saved(np.save, np.stack([matrix, 2 * matrix])), ".npy"),
        "series": Form(zipped(**slices), ".zip"),
        "judgments": Form(text(votes)),
        "judgments by workers": Form(text([["who", *"abc"], *(["Ann", *row] for row in votes)])),
        "bit strings": Form(text([["name", "bits"], *zip(names, strings, strict=True)])),
        "fps": Form("#FPS1\n" + text(zip(digits, names, strict=True), "\t"), ".fps"),
    }
