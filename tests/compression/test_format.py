"""Files written by version 1 of the format, and damage to them."""

import contextlib
import os
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lattices import point_list
from numpy.testing import assert_allclose, assert_array_equal

from skorbit.compression import decode
from skorbit.lattice import from_points

FOLDER = Path(__file__).parent / "files"
FILES = {path.stem: path.read_bytes() for path in sorted(FOLDER.glob("*.orb"))}
POINTS = from_points(point_list("odd-r", (20, 20))[7:])
GREY = FILES["adaptive"]


def opened(name, data):
    return decode(data, lattice=POINTS if name == "points" else None, max_pixels=10**5)


def mended(data, original):
    """Set the checksums of the header and the file."""
    data, stop = bytearray(data), 29 + original[28] + 2 * int(original[27:28])
    data[stop : stop + 4] = struct.pack("<I", zlib.crc32(data[9:stop]))
    return data[:-4] + struct.pack("<I", zlib.crc32(data[:-4]))


@pytest.mark.parametrize("name", FILES)
def test_stored_files_open_as_they_did(name):
    found, stored = opened(name, FILES[name]), np.load(FOLDER / "decoded.npz")
    assert found.dtype == stored[name].dtype
    assert_array_equal(np.ma.getmaskarray(found), stored[f"{name} mask"])
    # Pixels are summed in floats, which may round an integer either way.
    slack = 1e-4 if found.dtype.kind == "f" else 1
    errors = np.ma.getdata(found).astype(float) - stored[name]
    assert_allclose(errors, 0, atol=slack)
    assert abs(errors).mean() < slack / 20
    assert mended(FILES[name], FILES[name]) == FILES[name]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "truncated"),
        (GREY[:20], "truncated"),
        (GREY[:-1], "truncated"),
        (GREY + b"\0", "trailing bytes"),
        (b"\x89PNG\r\n\x1a\n" + GREY, "not a skorbit file"),
        (GREY[:4] + b"\2" + GREY[5:], "version 2.*newer"),
        (GREY[:99] + bytes([GREY[99] ^ 1]) + GREY[100:], "checksum"),
        (mended(GREY[:9] + b"\xff" * 8 + GREY[17:], GREY), "claims .* pixels"),
        (mended(GREY[:17] + b"\xff" * 4 + b"\0" + GREY[22:], GREY), "claims .* values"),
    ],
    ids=range(9),
)
def test_faults_are_named(data, message):
    with pytest.raises(ValueError, match=message):
        decode(data)


def test_max_pixels_is_inclusive():
    size = decode(GREY).size
    assert decode(GREY, max_pixels=size).size == size
    with pytest.raises(ValueError, match="max_pixels"):
        decode(GREY, max_pixels=size - 1)


@settings(max_examples=300)
@given(st.sampled_from(list(FILES)), st.data())
def test_changed_bytes_give_an_image_or_a_value_error(name, draws):
    data = bytearray(original := FILES[name])
    places = st.integers(9, 70) | st.integers(9, len(data) - 1)
    changes = draws.draw(st.dictionaries(places, st.integers(1, 255), min_size=1))
    for place, bits in changes.items():
        data[place] ^= bits
    with pytest.raises(ValueError, match="checksum"):
        opened(name, data)
    with contextlib.suppress(ValueError):
        assert np.isfinite(np.ma.getdata(opened(name, mended(data, original)))).all()


def test_changed_bytes_stay_within_bounds(tmp_path):
    """Run the test above with every index of compiled code checked."""
    checked = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "pytest", __file__, "-k", "give_an_image"]
    subprocess.run(command, env=checked, check=True)
