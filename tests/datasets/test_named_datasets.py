import shutil
import subprocess
import sys

import pytest
from PIL import Image

from kc_cli.datasets.named import DatasetMissing, load_named
from kc_cli.datasets.named.locations import cache_folder
from kc_cli.errors import InputError
from kc_cli.inputs import images


def save_image(path, shade):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.new("L", (64, 64), shade).save(path, "JPEG", quality=100)


@pytest.fixture
def unpacked(data_folder):
    root = data_folder / "tiny-imagenet-200"
    for i in 10, 2, 0:
        save_image(root / f"val/images/val_{i}.JPEG", i)
    save_image(root / "train/n01/images/n01_0.JPEG", 200)
    (root / "val/val_annotations.txt").touch()
    return root


def shades(split=None):
    return load_named("tiny_imagenet", split).values[:, 0].tolist()


@pytest.mark.parametrize("as_zip", [False, True])
def test_tiny_imagenet(unpacked, as_zip):
    if as_zip:
        shutil.make_archive(str(unpacked), "zip", unpacked.parent, unpacked.name)
        shutil.rmtree(unpacked)
    dataset = load_named("tiny_imagenet")
    assert dataset.names == ["val_0.JPEG", "val_2.JPEG", "val_10.JPEG"]
    assert dataset.values.tolist() == [[shade] * 12288 for shade in (0, 2, 10)]
    assert shades("train") == [200]
    with pytest.raises(InputError, match="no images of the split 'test'"):
        shades("test")


def test_a_warm_load_decodes_nothing(unpacked, monkeypatch):
    cold = shades()
    monkeypatch.delattr(images, "pixel_rows")
    assert shades() == cold


def test_a_stale_cache_is_rebuilt(unpacked):
    shades()
    save_image(unpacked / "val/images/val_1.JPEG", 1)
    assert shades() == [0, 1, 2, 10]


@pytest.mark.parametrize("suffix", ["uint8", "json"])
@pytest.mark.parametrize("damage", [lambda raw: raw[:-9], lambda raw: b"\7" + raw[1:]])
def test_a_damaged_cache_is_rebuilt(unpacked, suffix, damage):
    shades()
    (path,) = cache_folder().rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert shades() == [0, 2, 10]


def test_a_damaged_image_leaves_no_cache(unpacked):
    (unpacked / "val/images/val_2.JPEG").write_bytes(b"junk")
    with pytest.raises(InputError, match="val_2.JPEG"):
        shades()
    assert not any(path.is_file() for path in cache_folder().rglob("*"))


def test_a_cache_that_cannot_be_written(unpacked):
    cache_folder().touch()
    with pytest.raises(InputError, match="KC_CACHE_DIR"):
        shades()


def test_lookup_order(data_folder, tmp_path):
    for shade, folder in enumerate([cache_folder(), tmp_path / "data", data_folder]):
        save_image(folder / f"tiny-imagenet-200/val/images/val_{shade}.JPEG", shade)
        assert shades() == [shade]


def test_an_absent_dataset_says_where_it_looked(data_folder):
    with pytest.raises(DatasetMissing, match="kc data fetch zappos") as caught:
        load_named("zappos")
    assert str(data_folder) in str(caught.value) and str(cache_folder()) in str(caught.value)


@pytest.mark.parametrize(
    "name, split, hint",
    [("zapos", None, "'zappos'"), ("tiny_imagenet", "vall", "'val'"), ("zappos", "a", "no splits")],
)
def test_unknown_names_and_splits(name, split, hint):
    with pytest.raises(InputError, match=hint):
        load_named(name, split)


def test_importing_is_light():
    code = "import sys, kc_cli.datasets; print({'PIL', 'pooch', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
