import shutil
import struct
import zipfile
import zlib

import numpy as np
import pytest
from PIL import ExifTags, Image

from kc_cli.errors import InputError
from kc_cli.inputs import ReadOptions, bundle, previews, read_input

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
