"""Formats that kc recognizes but does not read, so that it can name them and give advice."""

import re

from kc_cli.errors import InputError
from kc_cli.inputs.formats.base import File

IMAGE_SUFFIXES = (
    ".jpg", ".jpeg", ".jfif", ".png", ".gif", ".bmp", ".tif", ".tiff", ".webp", ".pgm", ".ppm",
)  # fmt: skip
PICKLE_ADVICE = "pickles are never loaded; save the array with numpy.save"
_AS_ARRAY = "save the array with numpy.save"
_AS_CSV = "save the table as CSV"
_AS_FOLDER = "give the folder that holds them all"
_PULL_IT = "fetch the file that it stands for with git lfs pull"
_AS_PLY = "save its points as PLY or CSV"
_AS_FEATURES = "compute a vector for each item, and save those as .npy or CSV"


# A format's name, its suffixes, a pattern for the start of its files if it has one, and the advice.
_KnownFormat = tuple[str, str, bytes, str]

_REFUSED = (
    ("a pickle", ".pkl .pickle .joblib .pt .pth", rb"\x80[\x02-\x05][\x95c}\](]", PICKLE_ADVICE),
    ("one image", " ".join(IMAGE_SUFFIXES), rb"\x89PNG|\xff\xd8\xff", _AS_FOLDER),
    ("a MATLAB file", "", rb"MATLAB \d\.\d MAT", _AS_CSV),
    ("an HDF5 file", ".h5 .hdf5 .h5ad .loom", rb"\x89HDF", _AS_ARRAY),
    ("a NetCDF file", ".nc", rb"CDF[\x01\x02\x05]", _AS_ARRAY),
    ("a safetensors file", ".safetensors", b"", _AS_ARRAY),
    ("an R data file", ".rds .rda .rdata", rb"RD[XA]\d\n", "save it with write.csv"),
    ("a Stata, SPSS or SAS file", ".dta .sav .sas7bdat .xpt", b"", _AS_CSV),
    ("a database", ".sqlite .dbf .mdb .accdb .duckdb", rb"SQLite format 3", _AS_CSV),
    ("an Avro or ORC file", ".avro .orc", rb"Obj\x01", "save the table as Parquet"),
    ("a Numbers workbook", ".numbers", b"", "save the sheet as CSV or .xlsx"),
    ("a document", ".pdf .doc .docx .odt .pptx .rtf .ipynb", rb"%PDF-", _AS_CSV),
    ("HTML or XML", "", rb"(?i)(?:\xef\xbb\xbf)?\s*<(?:\?xml|!doctype|html|table)", _AS_CSV),
    ("a map layer", ".kmz .topojson", b"", "save it as GeoJSON or a GeoPackage"),
    ("an OpenStreetMap extract", ".osm .pbf", b"", "export its roads with OSMnx or osm2pgrouting"),
    ("a GraphML file", ".graphml", b"", "save it with OSMnx's save_graph_geopackage, or as CSV"),
    ("a laser scan", ".las .laz .e57", rb"LASF\0", _AS_PLY),
    ("an STL or glTF mesh", ".stl .glb .gltf", b"", _AS_PLY),
    ("a file of molecules", ".sdf .mol .mol2 .pdb .cif", b"", _AS_FEATURES),
    ("a file of sequences", ".fasta .fa .fna .faa .fastq", b"", _AS_FEATURES),
    ("binary word2vec", "", rb"\d+ \d+\n.*[\x00-\x08]", "save it as text"),
    (
        "an archive other than zip",
        ".tar .tgz .7z .rar .zst .lz4",
        rb".{257}ustar|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
        "unpack it first",
    ),
    ("a Git LFS pointer", "", rb"version https://git-lfs", _PULL_IT),
)
# Text with rows of numbers that are not items, which would pass for a table.
_MISLEADING = {
    ("an OBJ mesh", ".obj", b"", _AS_PLY): r"(?m)^(?:f|vn|vt) ",
    ("an OFF mesh", ".off", rb"C?N?OFF\s", _AS_PLY): "",
}
# Text that is a table under a preamble, and is read if it can be taken for one.
_TABLE_WITH_PREAMBLE = (
    ("an ARFF file", ".arff", rb"(?i)(?:.*\n)?@relation\s", _AS_CSV),
    ("a PCD point cloud", ".pcd", rb"# \.PCD", _AS_PLY),
    ("a LIBSVM file", ".svm .libsvm", rb"\S+( \d+:\S+){2}", "save it with scipy.sparse.save_npz"),
    ("a JCAMP-DX spectrum", ".jdx .dx", rb"##TITLE", "save a CSV with a spectrum a row"),
    ("a YAML file", ".yaml .yml", b"", "a config is for kc run"),
    ("a program", ".py", b"", "name a function in it, as FILE.py:FUNCTION"),
)


def refuse(file: File) -> None:
    for known, sign in _MISLEADING.items():
        if (error := _refusal(file, known)) and (b"\0" in file.start or re.search(sign, file.text)):
            raise error
    if error := _refusal(file, *_REFUSED):
        raise error


def unsupported_text_error(file: File) -> InputError | None:
    """Return a better error for text that failed to read as a table, if its format is known."""
    return _refusal(file, *_TABLE_WITH_PREAMBLE)


def _refusal(file: File, *formats: _KnownFormat) -> InputError | None:
    for name, suffixes, signature, advice in formats:
        is_signed = signature and re.match(signature, file.start, re.DOTALL)
        if is_signed or file.suffix in suffixes.split():
            return file.refusal(f"this is {name}, which is not read; {advice}")
    return None
