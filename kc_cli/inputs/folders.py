"""Open a folder, zip or .npz that holds images, a series of matrices, or one table or array."""

import posixpath
import re
from collections import defaultdict

from kc_cli.datasets.dataset import Dataset
from kc_cli.errors import InputError, some_of, suggest
from kc_cli.inputs.bundle import Bundle, ending_in, open_bundle, without_common_folder
from kc_cli.inputs.formats import FORMATS
from kc_cli.inputs.formats.arrow import read_parts
from kc_cli.inputs.formats.base import File
from kc_cli.inputs.formats.layers import read_shapefile_in
from kc_cli.inputs.formats.npy import read_npz
from kc_cli.inputs.formats.sparse import NPZ_MEMBERS, read_sparse_npz
from kc_cli.inputs.formats.unsupported import IMAGE_SUFFIXES
from kc_cli.inputs.limits import MAX_ARRAY_BYTES
from kc_cli.inputs.options import option
from kc_cli.inputs.series import read_series, series_among
from kc_cli.inputs.tables.arrays import ArrayTable
from kc_cli.inputs.tables.table import Table
from kc_cli.text import MAX_TEXT_BYTES

_DOCUMENTS = ("readme", "license", "licence", "copying", "citation", "changelog")
_NOTES = (".txt", ".dat")  # these count as tables only in a folder that has no other


def open_folder(file: File) -> Table | File | Dataset:
    """Return the folder's table, or the one file in it that holds a table, or its images."""
    kind, wanted = file.kind, file.options.array
    with open_bundle(file.content, file.source) as bundle:
        if NPZ_MEMBERS.issubset(bundle.names):
            return read_sparse_npz(file)
        is_npz = file.suffix == ".npz"
        names = bundle.names if is_npz else _chosen(bundle, wanted)
        file.used |= {"array": wanted} if wanted else {}
        if kind in (None, "images") and ending_in(names, IMAGE_SUFFIXES):
            from kc_cli.inputs.images import read_images

            return read_images(file, bundle, names)
        data = [n for n in names if not posixpath.basename(n).lower().startswith(_DOCUMENTS)]
        if parts := _parquet_parts(data):
            files = (
                file.inner(bundle.read(n, MAX_ARRAY_BYTES), n, bundle.source(n)) for n in parts
            )
            return read_parts(file, files)
        # The arrays of an .npz file are more often different things than repeats of one.
        may_be_series = kind == "measurements" and not wanted if is_npz else True
        if may_be_series and (series := _find_series(file, bundle, data)):
            return read_series(file, bundle, series)
        if arrays := ending_in(names, (".npy",)):
            values = read_npz(file, bundle, arrays, wanted if is_npz else None)
            return file.table(ArrayTable, data=values, name=wanted or arrays[0])
        if kind == "images":
            raise file.refusal(f"holds no images ({' '.join(IMAGE_SUFFIXES)})")
        if len(shapefiles := ending_in(data, (".shp",))) > 1 and not _tables(data):
            raise file.ambiguity("shapefiles", [name[:-4] for name in shapefiles])
        if shapefiles and not _tables(data):
            return read_shapefile_in(file, bundle, shapefiles[0])
        return _only_table(file, bundle, data or names)


def _parquet_parts(names: list[str]) -> list[str]:
    """Return the parts of a Parquet dataset: files named alike but for a number or a random id."""
    parts = ending_in(names, (".parquet",))
    stems = {re.sub(r"[\da-f-]{8,}|\d+", "", posixpath.basename(name)) for name in parts}
    folders = {re.sub(r"[^/]*=[^/]*", "", posixpath.dirname(name)) for name in parts}
    return parts if len(parts) > 1 and len(stems) == len(folders) == 1 else []


def _chosen(bundle: Bundle, wanted: str | None) -> list[str]:
    """Return the files that `wanted` names: by their folder, or with or without their suffix."""
    if wanted is None:
        return bundle.names
    part = f"/{wanted.strip('/')}/"
    names = [name for name in bundle.names if part in f"/{name}/"]
    names = names or [name for name in bundle.names if part in f"/{posixpath.splitext(name)[0]}/"]
    if not names:
        hint = suggest(wanted, without_common_folder(bundle.names)[:20])
        raise InputError(f"{bundle.path}: holds no '{wanted}'; {hint}")
    return names


def _find_series(file: File, bundle: Bundle, names: list[str]) -> list[str]:
    if file.kind not in (None, "distances", "measurements"):
        return []
    by_folder = defaultdict(list)
    for name in names:
        by_folder[posixpath.dirname(name)].append(name)
    series = {
        folder: slices
        for folder, files in by_folder.items()
        if (slices := series_among(file, bundle, files))
    }
    if len(series) > 1:
        raise file.ambiguity("folders of matrices", without_common_folder(list(series)))
    if not series:
        return []
    (slices,) = series.values()
    if others := sorted(set(names) - set(slices)):
        file.notice(f"left out {some_of(others, 3)}, as not of the series of matrices")
    return slices


def _tables(names: list[str]) -> list[str]:
    suffixes = tuple(suffix for own in FORMATS.values() for suffix in own)
    return ending_in(names, (".csv", ".tsv")) or ending_in(names, suffixes)


def _only_table(file: File, bundle: Bundle, names: list[str]) -> File:
    tables = _tables(names) or ending_in(names, _NOTES) or (names if len(names) == 1 else [])
    if not tables:
        wanted = "table or array" if file.kind else "images, table or array"
        examples = f", only files such as {names[0]}" if names else ""
        raise file.refusal(f"holds no {wanted} in a known format{examples}")
    if len(tables) > 1:
        raise file.refusal(
            f"holds {len(tables)} tables, such as {tables[0]} and {tables[1]}; "
            f"give just one, or choose it with {option('array')}"
        )
    (name,) = tables
    limit = MAX_TEXT_BYTES if ending_in(tables, (".csv", ".tsv", *_NOTES)) else MAX_ARRAY_BYTES
    inner = file.inner(bundle.read(name, limit), name, bundle.source(name))
    inner.options = file.options.model_copy(update={"array": None})
    return inner
