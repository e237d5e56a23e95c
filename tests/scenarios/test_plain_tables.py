"""The quick reading of plain files, against reading them row by row."""

import numpy as np
import pytest

from locker_gym.errors import InputError
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.tables import table
from locker_gym.scenarios.tables.hints import Hints
from locker_gym.scenarios.tables.plain import PlainCells

COLUMNS = {"name": (), "amount": (), "open": ()}
NAMES = ["a", "007", "'=A1", " b ", "서울", "e\u0301", "x y", "\xa0c", "2025-03-04", "NA", "total"]
AMOUNTS = ["1", "-0", "2.50", ".5", "7.", "", " 3", "1.234", "0.1234567890123456789", "1e3", "+4"]
FLAGS = ["true", "0", "", "No"]
ODD = [
    "",
    "#",
    "name",
    '"a,b"',
    '"',
    "1_0",
    "inf",
    "-",
    "1.2.3",
    "1-",
    "1,5",
    "a\n",
    "\0",
    "٣",
    ".",
]


def all_that_is_read(path):
    faults = Faults()
    try:
        read = table.read_table(path, COLUMNS, faults, Hints(), most_rows=6)
        numbers = read.numbers("amount", least=-9).tobytes()
        columns = [(read.text(name), read.filled(name).tolist()) for name in COLUMNS]
        found = list(read.rows), numbers, columns, read.flags("open", False).tolist()
        faults.report()
    except InputError as error:
        return str(error), faults.warnings
    return found, faults.warnings


@pytest.mark.filterwarnings("ignore:.*row of totals")
def test_both_ways_give_the_same_values_and_the_same_faults(tmp_path, monkeypatch):
    rng, path, quick, n_quick = np.random.default_rng(0), tmp_path / "a.csv", table.plain_columns, 0

    def pick(choices):
        return choices[rng.integers(len(choices))]

    def counted(*arguments):
        nonlocal n_quick
        n_quick += (columns := quick(*arguments)) is not None
        return columns

    for _ in range(400):
        rows = [
            [pick(ODD if rng.random() < 0.06 else usual) for usual in (NAMES, AMOUNTS, FLAGS)]
            for _ in range(rng.integers(1, 8))
        ]
        mark, end = pick(",;\t"), pick(["\n", "\r\n"])
        lines = [*pick([[], ["A title"]]), *map(mark.join, [COLUMNS, *rows])]
        text = end.join(lines) + end * rng.integers(3)
        path.write_bytes(text.encode(pick(["utf-8", "utf-8-sig", "utf-16"])))
        monkeypatch.setattr(table, "plain_columns", counted)
        quickly = all_that_is_read(path)
        monkeypatch.setattr(table, "plain_columns", lambda *_: None)
        assert quickly == all_that_is_read(path), text
    assert 150 < n_quick < 350


@pytest.mark.parametrize("most_digits", [3, 15, 16, 19])
def test_numbers_are_rounded_as_python_rounds_them(most_digits):
    rng, texts = np.random.default_rng(0), []
    for length in rng.integers(1, most_digits + 1, 3000):
        digits, point = "".join(map(str, rng.integers(10, size=length))), rng.integers(length + 1)
        texts.append(
            "-" * (most_digits != 16) * rng.integers(2) + f"{digits[:point]}.{digits[point:]}"
        )
    found = PlainCells(np.array(texts, "S")).floats()
    assert found.tobytes() == np.array(list(map(float, texts))).tobytes()
