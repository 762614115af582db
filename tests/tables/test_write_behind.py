"""Pieces that are written while the next are made."""

import io
import subprocess
import sys

import numpy as np
import pytest

from obspy_octo.tables.atomic import write_behind

SIZES = [10, 1 << 20, 3, 1 << 19, 1 << 20, 0, 1 << 20]


def test_large_and_small_pieces_keep_their_order():
    rng, file = np.random.default_rng(0), io.BytesIO()
    pieces = [rng.bytes(size) for size in SIZES]
    write_behind(file, iter(pieces))
    assert file.getvalue() == b"".join(pieces)


@pytest.mark.parametrize("room", [5, 100, 2 << 20, sum(SIZES) - 1])
def test_a_full_disk_is_reported(room):
    class Small(io.BytesIO):
        def write(self, piece):
            if self.tell() + len(piece) > room:
                raise OSError("No space left")
            return super().write(piece)

    with pytest.raises(OSError, match="No space left"):
        write_behind(Small(), map(bytes, SIZES))


def test_it_writes_while_python_exits(tmp_path):
    program = (
        "import atexit, sys; from obspy_octo.tables.atomic import write_files; "
        f"atexit.register(write_files, {{sys.argv[1]: map(bytes, {SIZES})}})"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "late"], check=True)
    assert (tmp_path / "late").stat().st_size == sum(SIZES)
