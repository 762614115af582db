"""A column of text as codes and labels."""

import numpy as np
import pandas as pd
import pytest

from obspy_octo.tables.frames import encode_text

TEXT_TYPES = [object, "category", "string[python]", "string[pyarrow]", "large_string[pyarrow]"]


@pytest.mark.parametrize("dtype", TEXT_TYPES)
@pytest.mark.parametrize(
    "words",
    [["P"], ["P", "S"], [*"PSpx"], ["", "PS"], ["P", "é"], ["P", None], [*map(str, range(5000))]],
    ids=lambda words: repr(words[:4]),
)
def test_long_text_columns_are_encoded_faithfully(dtype, words):
    if "pyarrow" in str(dtype):
        pa = pytest.importorskip("pyarrow")
        dtype = pd.ArrowDtype(pa.large_string()) if "large" in dtype else dtype
    cells = [words[k] for k in np.random.default_rng(0).integers(len(words), size=6000)]
    for cells[-1] in (words[0], "Z"):
        column = pd.Series(cells, dtype=dtype)
        for part in (column, column[7:], column[::2], pd.concat([column[4000:], column[:99]])):
            codes, labels = encode_text(part)
            assert [labels[code] for code in codes] == [cells[row] or "" for row in part.index]


def test_equal_text_in_different_objects_is_one_label():
    cells = ["".join(letters) for letters in (["A", "B"], ["A", "B"], ["C", "D"])] * 3000
    codes, labels = encode_text(pd.Series(cells, dtype=object))
    assert (labels, codes.tolist()) == (["AB", "CD", ""], [0, 0, 1] * 3000)


@pytest.mark.parametrize("seed", range(5))
def test_texts_that_differ_in_one_byte_or_in_length_are_told_apart(seed):
    pytest.importorskip("pyarrow")
    rng = np.random.default_rng(seed)
    cells = [
        "".join(rng.choice(["\0", "A", "é"], size, p=[0.1, 0.8, 0.1]).tolist())
        for size in rng.integers(20, size=3000)
    ]
    cells += ["A", "A\0", "", "\0"]
    codes, labels = encode_text(pd.Series(cells, dtype="string[pyarrow]"))
    assert [labels[code] for code in codes] == cells
    assert labels[:-1] == list(dict.fromkeys(cells))
