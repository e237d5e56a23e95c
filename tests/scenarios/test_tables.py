"""However a table is saved, it reads as the clean file does, or the message says why not."""

import gzip
import unicodedata

import numpy as np
import pandas as pd
import pytest

from locker_gym.errors import InputError, TooLargeError
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.tables import Hints, IdIndex, parse_number, read_table, sniff

COLUMNS = {"road": ("link_id",), "length_m": ("length",), "street": ()}
CLEAN = "road,length_m,street\n1001,1234.5,한밭대로\n1002,0.25,계룡로\n"
EXPECTED = (["1001", "1002"], [1234.5, 0.25], ["한밭대로", "계룡로"])
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp949")},
    "gzip": gzip.compress(CLEAN.encode("cp949")),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "quoted decimal commas": CLEAN.replace("1234.5", '"1234,5"').replace("0.25", '"0,25"'),
    "thousands points": GERMAN.replace("1234,5", "1.234,5"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"'),
    "excel separator line": "sep=;\n" + GERMAN,
    "other headings": CLEAN.replace("road,length_m", " LINK ID , Length (m)"),
    "title and empty rows": "Road,,\nExported in June; all of it\n,,\n"
    + CLEAN.replace("\n", "\n\n"),
    "point zero": CLEAN.replace("1001", "1001.0").replace("1002", "1002.0"),
    "repeated header": CLEAN.replace("1002", "road,length_m,street\n1002"),
    "decomposed": unicodedata.normalize("NFD", CLEAN),
}


@pytest.fixture
def read(tmp_path):
    path = tmp_path / "table.csv"

    def read(content, most_rows=100, **hints):
        if callable(content):
            content(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        faults = Faults()
        table = read_table(path, COLUMNS, faults, Hints(**hints), most_rows=most_rows)
        result = table.ids("road"), table.numbers("length_m").tolist(), table.text("street")
        faults.report()
        return result

    return read


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_give_the_clean_result(read, spelling):
    assert read(SPELLINGS[spelling]) == EXPECTED


def test_western_code_page_is_not_taken_for_korean(read):
    # "Äp" is also a valid, if rare, syllable in CP949.
    content = "road,length_m,street\n1,2,Äpfelweg\n".encode("cp1252")
    assert content.decode("cp949")
    assert read(content)[2] == ["Äpfelweg"]


@pytest.mark.parametrize(
    ("encoding", "names", "is_doubted"),
    [
        ("cp1250", "Złota Wąska Gdańsk Świdnica Dvořák Čechy Plzeň Győr Constanţa", True),
        ("cp1254", "Kadıköy Şişli Beyoğlu", True),
        ("cp1252", "Müllerstraße Sète Forêt São Niccolò Århus Søby Logroño Cœur Nº5 Cantù", False),
        ("cp949", "한밭대로 꽃집 숲속마을 빛고을로", False),
    ],
)
def test_a_guessed_code_page_that_gives_unlikely_names_warns(tmp_path, encoding, names, is_doubted):
    for name in names.split():
        (tmp_path / "a").write_bytes(f"road,street\n1,{name}\n".encode(encoding))
        for hints in (Hints(), Hints(encoding)):
            table = read_table(tmp_path / "a", COLUMNS, Faults(), hints, most_rows=1)
            warned = is_doubted and not hints.encoding
            assert (table.names("street") != [name]) == warned, name
            assert ["encoding = " in text for text in table.faults.warnings] == [True] * warned, (
                name
            )


def test_other_code_pages_need_the_setting(read):
    content = "road,length_m,street\n1,2,x\n2,2,Тверская улица\n".encode("cp1251")
    with pytest.raises(InputError, match=r'row 3.*code page.*encoding = "cp949" under \[files\]'):
        read(content)
    assert read(content, encoding="cp1251")[2][1] == "Тверская улица"
    assert read(CLEAN, encoding="cp1251") == EXPECTED


def test_typed_files_keep_their_numbers(read):
    frame = pd.DataFrame({"road": [1001.0, 1002.0], "length_m": [1.234, 2], "street": ["a", None]})

    def workbook(path):
        with path.open("wb") as file, pd.ExcelWriter(file, engine="openpyxl") as book:
            pd.DataFrame({"Read me": ["first"]}).to_excel(book, sheet_name="Cover")
            frame.to_excel(book, sheet_name="Data", index=False, startrow=2)

    for write in (workbook, frame.to_parquet):
        assert read(write, decimal=",") == (["1001", "1002"], [1.234, 2], ["a", ""])


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_an_ambiguous_number_is_never_guessed(read, cell, point, comma):
    content = f"road;length_m\n1;7\n2;{cell}\n"
    with pytest.raises(InputError, match=r"row 3.*could be 1.234 or 1234.*decimal = "):
        read(content)
    assert read(content, decimal=".")[1] == [7, point]
    assert read(content, decimal=",")[1] == [7, comma]
    assert read(content + "3;0,5\n")[1] == [7, comma, 0.5]


def test_the_decimal_setting_leaves_a_plain_file_alone(read):
    assert read("road,length_m\n1,123.456\n", decimal=",")[1] == [123.456]


def test_a_list_in_an_unread_column_does_not_set_the_decimal_mark(read):
    assert read('road,length_m,street,lanes\n1,123.456,a,"1,2"\n')[1] == [123.456]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("road,length_m\n", "no rows"),
        ("1,2\n3,4\n", "no row near the top has headings"),
        ("road,length_m,Length m\n1,2,3\n", "two columns"),
        ("road,length_m\n1,2,5\n", "row 2: it has more than 2 cells"),
        ('road,length_m,street\n1,2,"a\n2,3,b\n', "row 2: a cell never ends"),
        ('road,length_m,street\n\n1,2,"a\nb"\n2,-3,c\n', "row 5: length_m is -3"),
        ("road,length_m\n1,1_0\n", "row 2: length_m is '1_0'"),
        ("road,length_m\n1.83E+09,1\n1.83E+09,2\n", "spreadsheet has rounded"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "gzip file is damaged"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
        (b"PAR1 cut short", "Parquet file is damaged"),
        (bytes(range(256)) * 4, "not a text file"),
    ],
)
def test_broken_files_name_their_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_too_many_rows_are_refused(read):
    with pytest.raises(TooLargeError, match="limit of 1"):
        read(CLEAN, most_rows=1)


def test_sniffing_a_file_with_no_header(tmp_path):
    (tmp_path / "day").write_text("20231201;905;1001;31,5\n20231201;910;1001;28\n")
    layout = sniff(tmp_path / "day", COLUMNS)
    assert (layout.header, layout.skip_rows, layout.delimiter, layout.decimal) == ((), 0, ";", ",")


def test_ids_match_exactly_first_and_loosely_only_when_that_is_unambiguous():
    index = IdIndex(["007", "12", "012", "A1", "0", "1850000101"])
    asked = ["7", "7.0", "12", "012", "0012", "a1", "0.0", "70", "1,850,000,101"]
    assert index.find_all(asked).tolist() == [0, 0, 1, 2, -1, -1, 4, -1, 5]
    assert "'12' or '012'" in index.advice("0012")
    assert "'A1'" in index.advice("a1")


def test_numbers_agree_with_how_python_formats_them():
    for value in np.random.default_rng(0).normal(0, 1e6, 200).round(2):
        english = f"{value:,.2f}"
        assert parse_number(english) == value
        assert parse_number(english.translate(str.maketrans(",.", ".,"))) == value
        assert parse_number(english.translate(str.maketrans(",.", "\u202f,"))) == value
