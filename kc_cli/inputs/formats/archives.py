"""Folders and zip archives, .npz among them: of images, of matrices, or of one table or array."""

import posixpath
from collections import defaultdict
from dataclasses import replace

from kc_cli.datasets.dataset import Dataset, Kind
from kc_cli.errors import InputError, suggest
from kc_cli.inputs.arrays import read_array
from kc_cli.inputs.bundle import Bundle, open_bundle, without_common_folder
from kc_cli.inputs.formats.base import File, Format
from kc_cli.inputs.formats.foreign import IMAGE_SUFFIXES
from kc_cli.inputs.formats.npy import read_npz
from kc_cli.inputs.formats.slices import read_slices, series_among
from kc_cli.inputs.formats.sparse import NPZ_MEMBERS, read_sparse_npz
from kc_cli.inputs.limits import MAX_ARRAY_BYTES
from kc_cli.inputs.notices import notice, some_of
from kc_cli.inputs.options import option
from kc_cli.text import MAX_TEXT_BYTES

_DOCUMENTS = ("readme", "license", "licence", "copying", "citation", "changelog")
_NOTES = (".txt", ".dat")  # tables only where there is no other


def read_bundle(file: File, kind: Kind | None) -> Dataset:
    with open_bundle(file.content, file.source) as bundle:
        if NPZ_MEMBERS.issubset(bundle.names):
            return read_sparse_npz(file, kind)
        is_npz = file.suffix == ".npz"
        names = bundle.names if is_npz else _chosen(bundle, file.options.array)
        if kind in (None, "images") and (images := ending_in(names, IMAGE_SUFFIXES)):
            return _read_images(bundle, names, images, file.options.image_size)
        data = [n for n in names if not posixpath.basename(n).lower().startswith(_DOCUMENTS)]
        arrays = ending_in(names, (".npy",))
        # The arrays of an .npz file are more often different things than repeats of one.
        may_be_slices = kind == "measurements" and not file.options.array if is_npz else True
        if may_be_slices and (stacked := _read_series(file, bundle, data, kind)):
            return stacked
        if arrays:
            values = read_npz(bundle, arrays, file.options.array if is_npz else None)
            return read_array(values, file.source, kind, file.options)
        if kind == "images":
            raise InputError(f"{file.source}: holds no images ({' '.join(IMAGE_SUFFIXES)})")
        return _read_only_table(file, bundle, data or names, kind)


def ending_in(names: list[str], suffixes: tuple[str, ...]) -> list[str]:
    return [name for name in names if name.lower().endswith(suffixes)]


def _chosen(bundle: Bundle, wanted: str | None) -> list[str]:
    """The files that `wanted` names, as their folder or with or without their suffix."""
    if wanted is None:
        return bundle.names
    part = f"/{wanted.strip('/')}/"
    names = [name for name in bundle.names if part in f"/{name}/"] or [
        name for name in bundle.names if part in f"/{posixpath.splitext(name)[0]}/"
    ]
    if not names:
        hint = suggest(wanted, without_common_folder(bundle.names)[:20])
        raise InputError(f"{bundle.path}: holds no '{wanted}'; {hint}")
    return names


def _read_images(bundle: Bundle, names: list[str], images: list[str], side: int | None) -> Dataset:
    from kc_cli.inputs.images import read_images

    if others := sorted(set(names) - set(images)):
        notice(
            str(bundle.path),
            f"left out {len(others)} of {len(names)} files as not images of a known format, "
            f"such as {others[0]}",
        )
    dataset = read_images(bundle, images, side)
    if len(names) == len(bundle.names):
        return dataset
    every = ending_in(bundle.names, IMAGE_SUFFIXES)  # by which previews find the files again
    name_of = dict(zip(every, without_common_folder(every), strict=True))
    return replace(dataset, names=[name_of[image] for image in images])


def _read_series(file: File, bundle: Bundle, names: list[str], kind: Kind | None) -> Dataset | None:
    if kind not in (None, "distances", "measurements"):
        return None
    by_folder = defaultdict(list)
    for name in names:
        by_folder[posixpath.dirname(name)].append(name)
    series = {
        folder: slices
        for folder, files in by_folder.items()
        if (slices := series_among(file, bundle, files, is_stated=kind == "measurements"))
    }
    if len(series) > 1:
        raise InputError(
            f"{file.source}: holds several folders of matrices "
            f"({some_of(without_common_folder(list(series)))}); choose one with {option('array')}"
        )
    if not series:
        return None
    (slices,) = series.values()
    if others := sorted(set(names) - set(slices)):
        notice(file.source, f"left out {some_of(others, 3)}, as not of the series of matrices")
    return read_slices(file, bundle, slices, kind)


def _read_only_table(file: File, bundle: Bundle, names: list[str], kind: Kind | None) -> Dataset:
    from kc_cli.inputs.formats import FORMATS, read_file

    suffixes = tuple({suffix for known in FORMATS for suffix in known.suffixes} - set(_NOTES))
    tables = ending_in(names, (".csv", ".tsv")) or ending_in(names, suffixes)
    tables = tables or ending_in(names, _NOTES) or (names if len(names) == 1 else [])
    if not tables:
        wanted = "table or array" if kind else "images, table or array"
        examples = f", only files such as {names[0]}" if names else ""
        raise InputError(f"{file.source}: holds no {wanted} in a known format{examples}")
    if len(tables) > 1:
        raise InputError(
            f"{file.source}: holds {len(tables)} tables, such as {tables[0]} and {tables[1]}; "
            f"give just one, or choose it with {option('array')}"
        )
    (name,) = tables
    limit = MAX_TEXT_BYTES if ending_in(tables, (".csv", ".tsv", *_NOTES)) else MAX_ARRAY_BYTES
    inner = file.inner(bundle.read(name, limit), name, bundle.source(name))
    inner.options = file.options.model_copy(update={"array": None})
    return read_file(inner, kind)


def _claims(file: File) -> bool:
    return file.start.startswith((b"PK\3\4", b"PK\5\6")) or file.suffix == ".zip"


FORMAT = Format((), _claims, read_bundle)
