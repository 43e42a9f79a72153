import numpy as np
import pytest
from PIL import Image

from tracking_nodes.core.errors import InputError
from tracking_nodes.core.occupancy import FREE, OCCUPIED, UNKNOWN
from tracking_nodes.files.occupancy_maps import read_map

GREYS = np.array([[0, 205, 254], [254, 254, 80]], np.uint8)
CELLS = [[FREE, FREE, OCCUPIED], [OCCUPIED, UNKNOWN, FREE]]


def saved(folder, picture=None, name="room.png", **keys):
    (picture or Image.fromarray(GREYS)).save(folder / name)
    keys = {"image": name, "resolution": 0.5, "origin": [0, 0, 0], "negate": 0, "free_thresh": 0.196} | keys
    (folder / "room.yaml").write_text("".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None))
    return folder / "room.yaml"


@pytest.mark.parametrize(
    ("image", "name", "keys"),
    [
        (Image.fromarray(GREYS), "room.pgm", {}),
        (Image.fromarray(GREYS).convert("RGB"), "room.bmp", {}),
        (Image.fromarray(GREYS).convert("P"), "room.png", {"mode": "Scale"}),
        (Image.fromarray(GREYS).convert("RGBA"), "room.png", {}),
        (Image.fromarray(GREYS.astype(np.uint16) * 257), "room.png", {}),
        (Image.fromarray(255 - GREYS), "room.png", {"negate": "true"}),
        (Image.fromarray(np.uint8([[100, 255, 0], [0, 10, 70]])), "room.pgm", {"mode": "raw"}),
        (Image.fromarray(np.uint8([[(0, 255), (0, 9), (254, 255)], [(254, 255)] * 2 + [(0, 255)]])), "a.png", {}),
    ],
)
def test_every_form_gives_the_same_cells_with_the_top_row_last(tmp_path, image, name, keys):
    assert read_map(saved(tmp_path, image, name, **keys)).cells.tolist() == CELLS


def test_a_pgm_in_text_with_a_comment_and_another_white(tmp_path):
    path = saved(tmp_path, name="room.pgm")
    (tmp_path / "room.pgm").write_text("P2\n# CREATOR: GIMP\n3 2\n15\n0 8 15\n15 15 1\n")
    assert read_map(path).cells.tolist() == CELLS


def test_the_origin_turns_the_image_about_its_lower_left_corner(tmp_path):
    occupancy = read_map(saved(tmp_path, origin=[10, 20, np.pi / 2]))
    assert occupancy.state_at(np.array([(9.75, 20.25), (9.75, 21.25), (9.25, 20.75)])).tolist() == [0, 2, 1]
    assert occupancy.bounds == pytest.approx((9, 20, 10, 21.5))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"image": "gone.pgm"}, "gone.pgm, which is not there"),
        ({"image": "room.yaml"}, "as an image"),
        ({"resolution": None}, "no resolution"),
        ({"resolution": 5}, "in metres"),
        ({"resolution": "0,05"}, "decimal point"),
        ({"origin": [1, 2]}, r"\[x, y, yaw\]"),
        ({"mode": "ternary"}, "trinary"),
        ({"occupied_tresh": 0.5}, "occupied_thresh"),
        ({"free_thresh": 0.9}, "exchange"),
        ({"free_thresh": 0}, "no free cell"),
    ],
)
def test_a_mistake_is_named(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        read_map(saved(tmp_path, **keys))


@pytest.mark.parametrize(("size", "words"), [(6000, "limit"), (60_000, "limit"), (100, "as an image")])
def test_a_huge_or_cut_off_image_is_refused(tmp_path, size, words):
    path = saved(tmp_path, name="room.pgm")
    (tmp_path / "room.pgm").write_bytes(b"P5\n%d %d\n255\n\xfe" % (size, size))
    with pytest.raises(InputError, match=words):
        read_map(path)
