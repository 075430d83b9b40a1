import os
import shutil
import struct
import zipfile
import zlib

import numpy as np
import pytest
from PIL import ExifTags, Image

from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, bundle, read_input
from kc_cli.inputs.images import previews

GRAY = np.random.default_rng(0).integers(256, size=(6, 8), dtype=np.uint8)
RGB = np.dstack([GRAY] * 3)


def save_palette(path):
    image = Image.fromarray(255 - GRAY)
    image.putpalette(np.arange(256)[::-1].repeat(3).tolist())
    image.save(path)


def save_rotated(path):
    exif = Image.Exif()
    exif[ExifTags.Base.Orientation] = 6
    Image.fromarray(np.rot90(RGB)).save(path, exif=exif)


def save_black_with_alpha(path):
    Image.fromarray(np.dstack([0 * RGB, 255 - GRAY])).save(path)


FORMS = {
    "upper-case.PNG": Image.fromarray(RGB).save,
    "gray.bmp": Image.fromarray(GRAY).save,
    "cmyk.tif": Image.fromarray(RGB).convert("CMYK").save,
    "16-bit.png": Image.fromarray(GRAY.astype(np.uint16) * 257).save,
    "big-endian.tif": Image.fromarray((GRAY.astype(int) * 257).astype(">u2")).save,
    "float.tiff": Image.fromarray(GRAY / np.float32(255)).save,
    "palette.png": save_palette,
    "palette.gif": save_palette,
    "rotated.png": save_rotated,
    "alpha.png": save_black_with_alpha,
}


@pytest.mark.parametrize("name", FORMS)
def test_every_mode_gives_what_a_viewer_shows(tmp_path, name):
    FORMS[name](tmp_path / name)
    dataset = read_input(tmp_path)
    assert (dataset.kind, dataset.names, dataset.shape) == ("images", [name], (6, 8, 3))
    assert np.array_equal(dataset.values[0], RGB.ravel())


def test_a_large_rotated_jpeg(tmp_path):
    image, exif = Image.new("RGB", (1200, 800)), Image.Exif()
    image.paste("white", (0, 0, 600, 800))
    exif[ExifTags.Base.Orientation] = 6
    image.save(tmp_path / "photo.JPG", exif=exif)
    pixels = read_input(tmp_path).values.reshape(64, 64, 3)
    assert pixels[:30].min() > 250 and pixels[34:].max() < 5
    assert previews(tmp_path, ["photo.JPG"], 30)[0].size == (20, 30)


@pytest.fixture
def photos(tmp_path):
    folder = tmp_path / "photos"
    (folder / "__MACOSX").mkdir(parents=True)
    for shade, size in (10, (9, 9)), (2, (200, 100)), (1, (3, 5)):
        Image.new("L", size, shade).save(folder / f"img{shade}.png")
    for litter in ".DS_Store", "._img1.png", "__MACOSX/img1.png", "Thumbs.db":
        (folder / litter).write_bytes(b"\0\5\26")
    return folder


def zipped(folder):
    shutil.make_archive(str(folder), "zip", folder.parent, folder.name)
    return folder.with_suffix(".zip")


def test_a_folder_and_its_zip_agree(photos, caplog):
    for path in photos, zipped(photos):
        dataset = read_input(path)
        assert dataset.names == ["img1.png", "img2.png", "img10.png"]
        assert dataset.values.tolist() == [[shade] * 64 * 64 * 3 for shade in (1, 2, 10)]
        wide, square = previews(path, ["img2.png", "img10.png"], 40)
        assert (wide.size, square.getpixel((0, 0))) == ((40, 20), (10, 10, 10))
    assert not caplog.text


def test_image_size(photos):
    assert read_input(photos, options=ReadOptions(image_size=5)).values.shape == (3, 75)


def test_files_that_are_left_out_are_announced(photos, caplog):
    (photos / "phone.heic").touch()
    assert len(read_input(photos)) == 3
    assert "phone.heic" in caplog.text


@pytest.mark.parametrize("length", [0, 60])
def test_an_unreadable_image_is_named(photos, length):
    path = photos / "img2.png"
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match="img2.png: not a readable image"):
        read_input(photos)


@pytest.mark.parametrize("side", [13_000, 100_000])
def test_an_image_bomb_is_refused_from_its_header(photos, side):
    png = bytearray((photos / "img2.png").read_bytes())
    png[16:24] = struct.pack(">II", side, side)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    (photos / "img2.png").write_bytes(png)
    with pytest.raises(InputError, match="img2.png: over the limit"):
        read_input(photos)


def test_an_archive_bomb_is_refused_from_its_directory(tmp_path, monkeypatch):
    monkeypatch.setattr(bundle, "ZIP_BYTES_AT_ANY_RATIO", 1 << 20)
    with zipfile.ZipFile(tmp_path / "bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("a.png", bytes(2 << 20))
    with pytest.raises(InputError, match="unpacks to 2 MiB"):
        read_input(tmp_path / "bomb.zip")


def test_an_empty_folder_and_an_absent_one(tmp_path):
    with pytest.raises(InputError, match="holds no images"):
        read_input(tmp_path)
    with pytest.raises(InputError, match="no such file or folder"):
        read_input(tmp_path / "absent")


def png_of_16_bit_colour(pixels, path):
    def chunk(kind, data):
        return (
            struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))
        )

    header = struct.pack(">IIBBBBB", *pixels.shape[::-1], 16, 2, 0, 0, 0)
    rows = b"".join(b"\0" + row.repeat(3).astype(">u2").tobytes() for row in pixels)
    parts = chunk(b"IHDR", header), chunk(b"IDAT", zlib.compress(rows)), chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + b"".join(parts))


def tiff(path, data, shape, bits, photometric=1):
    height, width = shape
    tags = {256: width, 257: height, 258: bits, 259: 1, 262: photometric, 273: 8, 279: len(data)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    directory = struct.pack("<H", len(tags)) + entries + bytes(4)
    path.write_bytes(b"II*\0" + struct.pack("<I", 8 + len(data)) + data + directory)


def tiff_of_12_bits(pixels, path):
    data = bytes.fromhex("".join(f"{value:03x}" for value in pixels.ravel()))
    tiff(path, data, pixels.shape, 12)


DEEP = {
    "dim.png": lambda pixels, path: Image.fromarray(pixels.astype("u2")).save(path),
    "on gray.png": lambda pixels, path: Image.fromarray((pixels + 30000).astype("u2")).save(path),
    "colour.png": png_of_16_bit_colour,
    "12-bit.tif": tiff_of_12_bits,
    "signed.tif": lambda pixels, path: Image.fromarray((pixels - 10**9).astype("i4")).save(path),
    "unsigned.tif": lambda pixels, path: tiff(
        path, (pixels + 2**31 - 20).astype("<u4").tobytes(), pixels.shape, 32
    ),
    "white is zero.tif": lambda pixels, path: tiff(
        path, (65535 - pixels).astype("<u2").tobytes(), pixels.shape, 16, photometric=0
    ),
    "float.tif": lambda pixels, path: Image.fromarray(pixels.astype("f4") * 1000).save(path),
}


@pytest.mark.parametrize("form", DEEP)
def test_deep_images_keep_their_detail(tmp_path, form):
    stack = np.random.default_rng(0).integers(52, size=(4, 6, 8))
    for number, pixels in enumerate(stack):
        DEEP[form](pixels, tmp_path / f"{number} {form}")
    expected = stack.reshape(4, -1).repeat(3, axis=1) * 255 / stack.max()
    assert np.allclose(read_input(tmp_path).values, expected, atol=1e-3)
    assert np.ptp(previews(tmp_path, [f"0 {form}"], 8)[0]) > 200


def test_deep_images_with_ample_contrast_equal_their_8_bit_copies(tmp_path):
    for number, gray in enumerate([GRAY, GRAY[::-1]]):
        Image.fromarray(gray.astype(np.uint16) * 257).save(tmp_path / f"{number}.png")
    values = read_input(tmp_path).values
    assert values.dtype == np.uint8 and np.array_equal(values[1], RGB[::-1].ravel())


@pytest.mark.parametrize("bits, data", [(8, 255 - GRAY), (16, (255 - GRAY).astype("<u2") * 257)])
def test_white_is_zero(tmp_path, bits, data):
    tiff(tmp_path / "scan.tif", data.tobytes(), GRAY.shape, bits, photometric=0)
    assert np.array_equal(read_input(tmp_path).values[0], RGB.ravel())


def test_an_odd_exif_tag_does_not_matter(tmp_path):
    orientation = struct.pack("<HHII", 274, 3, 1, 6)
    resolution_as_text = struct.pack("<HHI4s", 282, 2, 4, b"abc\0")
    exif = b"II*\0\x08\0\0\0\2\0" + orientation + resolution_as_text + bytes(4)
    Image.fromarray(np.rot90(RGB)).save(tmp_path / "a.png", exif=exif)
    Image.fromarray(RGB).save(tmp_path / "b.png", exif=b"not exif at all")
    assert read_input(tmp_path).values.tolist() == [RGB.ravel().tolist()] * 2


def test_utf8_names_in_a_zip_that_does_not_say_so(photos):
    (photos / "img1.png").rename(photos / "cafXX.png")
    archive = zipped(photos)
    archive.write_bytes(archive.read_bytes().replace(b"cafXX", "café".encode()))
    assert read_input(archive).names[0] == "café.png"


def test_odd_file_names_reach_neither_the_terminal_nor_a_traceback(kc, photos, tmp_path):
    (photos / "img1.png").rename(photos / os.fsdecode(b"caf\xe9.png"))
    (photos / "\x1b[2Jnotes.txt").touch()
    finished = kc("select", photos, "-k", 2, "--assignments", "out.csv")
    assert finished.code == 0 and "caf" in (tmp_path / "out.csv").read_text(encoding="utf-8")
    assert r"\x1b[2Jnotes" in finished.err
    for arguments in ["\x1b[2Jabsent.csv", "-k", 2], [photos, "\x1b[2J", "-k", 2]:
        errors = kc("select", *arguments).err
        assert "\x1b" not in errors and "[2J" in errors
