"""Files as people save them give the clean file's numbers, or a message with the cause."""

import datetime
import io
import itertools
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowsheet import Flowsheet, ModelError, Var
from flowsheet.data.records import read_cases, read_records
from flowsheet.data.sheet import MOST_BYTES, MOST_CELLS, MOST_ROWS
from tests.flowsheet.data.plants import CLEAN, DUTY, FLOW, T, build

PLANT = build()
HEAD, *LINES = CLEAN.splitlines()
CELLS = [HEAD.split(","), *([float(cell) for cell in line.split(",")] for line in LINES)]
DEGREES = CLEAN.replace("degC", "°C")


def joined(*lines):
    return "\n".join(lines) + "\n"


def european(separator):
    lines = (line.replace(",", separator).replace(".", ",") for line in LINES)
    return joined(HEAD.replace(",", separator), *lines)


def with_column(heading, cell):
    return joined(f"{heading},{HEAD}", *(f"{cell},{line}" for line in LINES))


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def read(content, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_records(PLANT, io.BytesIO(content), **options)


def assert_clean(records):
    columns = {column.name: column.values for column in records.columns}
    assert list(columns) == ["heater.inlet.flow", "heater.duty", "heater.outlet.T"]
    np.testing.assert_allclose(list(columns.values()), [FLOW, DUTY, T], rtol=1e-12)


ENCODINGS = "utf-8-sig utf-16 utf-16-le utf-16-be utf-32 cp1252 cp850 mac_roman cp932 gbk cp949"
FORMS = {
    **{encoding: DEGREES.encode(encoding) for encoding in ENCODINGS.split()},
    "clean": CLEAN,
    "stray byte": with_column("note", "caf?").replace("degC", "°C").encode().replace(b"?", b"\xe9"),
    "rule": joined(HEAD, "-,---,-", *LINES),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": european(";"),
    "unicode text from excel": european("\t").replace("\n", "\r\n").encode("utf-16"),
    "quoted decimal commas": CLEAN.replace("100.5,49.8", '"100,5","49,8"'),
    "thousands": CLEAN.replace("3600", '"3,600"'),
    "european thousands": european(";").replace("3600", "3.600").replace("5400", "5\xa0400"),
    "declared separator": "sep=;\n" + european(";"),
    "titles": joined("Heater trial, March 2025", "heater.duty was varied,,", "", CLEAN),
    "footer": joined(CLEAN, "Average,102.7,46.1", "Exported by the historian"),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "blank columns": joined(*(f",{line},," for line in CLEAN.splitlines())),
    "stray spaces": CLEAN.replace(",", " ,\xa0 ").replace("heater.", " heater. "),
    "upper case": CLEAN.upper(),
    "lower case": CLEAN.lower(),
    "title case": CLEAN.title(),
    "round brackets": CLEAN.replace("[", "(").replace("]", ")"),
    "row of units": joined("heater.inlet.flow,heater.duty,heater.outlet.T", "kg/h,kW,°C", *LINES),
    "units in cells": CLEAN.replace("100.5", "0.1005 MW"),
    "joined exports": joined(HEAD, *LINES[:2], HEAD, *LINES[2:]),
    "comments": "# " + CLEAN.replace("\n5400", "\n# pump changed\n5400"),
    "full-width digits": CLEAN.replace("100.5", "１００．５"),
    "timestamp": with_column("Timestamp", "2025-03-01T08:00:00Z"),
    "german timestamp": with_column("Zeitstempel", "01.03.2025 08:00"),
    "date alone": with_column("Messtag", "01.03.2025"),
    "serial date": with_column("Date/Time", "45717.33"),
    "pandas index": with_column("", "0"),
    "xlsx": workbook(data=CELLS),
    "xlsx with titles and times": workbook(
        notes=[["About the heater"]],
        data=[
            ["Trial"],
            [],
            [None, "When", *CELLS[0]],
            *([None, datetime.datetime(2025, 3, 1), *row] for row in CELLS[1:]),
        ],
    ),
    "xlsx of text": workbook(data=[line.split(";") for line in european(";").splitlines()]),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_numbers(form):
    assert_clean(read(FORMS[form]))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    numbers=st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6),
    style=st.sampled_from([(",", "."), ("\t", "."), (";", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    title=st.sampled_from(["", "Essai n° 3\r\n\r\n"]),
)
def test_any_numbers_come_back_exactly(numbers, style, encoding, title):
    separator, mark = style
    lines = [f"08:00{separator} {str(each).replace('.', mark)}" for each in numbers]
    text = title + joined(f"time{separator}HEATER.LOSS", *lines)
    assert read(text.encode(encoding)).columns[0].values.tolist() == numbers


def test_tables_in_memory():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(CELLS[1:], columns=CELLS[0])
    dated = frame.set_index(pandas.date_range("2025-03-01", periods=4, name="time"))
    for source in (CELLS, frame, dated, frame.to_dict("list"), frame.to_dict("records")):
        assert_clean(read_records(PLANT, source))


@pytest.mark.parametrize("gap", ["", " ", "-", "n/a", "NaN", "#N/A", "#DIV/0!", "Bad Input"])
@pytest.mark.parametrize("cell", ["3600", "49.8"])
def test_a_gap_is_no_number(gap, cell):
    values = np.array([each.values for each in read(CLEAN.replace(cell, gap)).columns])
    assert np.argwhere(np.isnan(values)).tolist() == [[0 if cell == "3600" else 2, 0]]


def test_labels_keep_their_text():
    records = read(with_column("operator", "équipe B").encode("cp1252"))
    assert records.labels == {"operator": ["équipe B"] * 4}


def test_an_ambiguous_mark_is_asked_for():
    text = "heater.duty\theater.loss\n1,250\t3\n"
    with pytest.raises(ModelError, match=r"line 2.*'1,250' is ambiguous.*--decimal"):
        read(text)
    assert [read(text, decimal=mark).columns[0].values[0] for mark in ",."] == [1.25, 1250]


def test_one_of_several_worksheets_is_asked_for():
    content = workbook(March=CELLS, April=CELLS[:2])
    with pytest.raises(ModelError, match=r"'March'.*'April'.*--sheet"):
        read(content)
    assert_clean(read(content, sheet="march"))


def test_letter_case_decides_where_it_must():
    plant = Flowsheet(components=["CO", "Co", "1,3-butadiene"])
    plant.add("flow", Var(per="component"))
    records = read_records(plant, io.StringIO("flow[Co],FLOW[1,3-Butadiene]\n1,2\n"))
    assert [each.name for each in records.columns] == ["flow[Co]", "flow[1,3-butadiene]"]
    with pytest.raises(ModelError, match=r"flow\[CO\] or flow\[Co\]"):
        read_records(plant, {"flow[co]": [1]})


FAULTS = {
    "is empty": "",
    "no rows of numbers": HEAD,
    "no heading names a variable": joined(*LINES),
    "Did you mean 'duty'": CLEAN.replace("duty", "dutty"),
    "column 'ambient'": with_column("ambient", "12.5"),
    "column 'heater.duty .kg.'.*cannot be converted": CLEAN.replace("kW", "kg"),
    "line 3.*'O'": CLEAN.replace("150", "15O"),
    "line 2.*'inf' is not a number": CLEAN.replace("100.5", "inf"),
    "line 2 has 5 cells.*semicolons": european(","),
    "line 3: a cell has no end": CLEAN.replace("150", '"150'),
    "repeats an earlier column": with_column("Heater.Duty", "1"),
    "not text": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)),
    "old xls": b"\xd0\xcf\x11\xe0" + bytes(100),
    "damaged": workbook(data=CELLS)[:500],
    "without its result": workbook(data=[*CELLS, ["=A2", 1, 2]]),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_is_named(words):
    with pytest.raises(ModelError, match=words):
        read(FAULTS[words])


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ModelError, match=r"absent\.csv: No such file"):
        read_records(PLANT, tmp_path / "absent.csv")


def test_cases_may_not_set_a_variable_twice():
    plant = Flowsheet(components=["A"])
    plant.add("x", Var(per="component"))
    with pytest.raises(ModelError, match="repeats"):
        read_cases(plant, {"x": [1], "x[A]": [2]})


def test_a_large_file_is_refused(tmp_path):
    with (tmp_path / "large.csv").open("wb") as file:
        file.truncate(MOST_BYTES + 1)
    with pytest.raises(ModelError, match="limit is 100,000,000 bytes"):
        read_records(PLANT, tmp_path / "large.csv")


def test_too_many_rows_or_cells_are_refused():
    with pytest.raises(ModelError, match="limit is 1,000,000 rows"):
        read("heater.duty\n" + "1\n" * 2 * MOST_ROWS)
    with pytest.raises(ModelError, match="limit is 20,000,000 cells"):
        read("heater.duty" + "," * (MOST_CELLS + 1))
    with pytest.raises(ModelError, match="limit is 1,000,000 rows"):
        read_records(PLANT, {"heater.duty": itertools.count()})


def test_a_workbook_is_refused_before_it_is_unpacked():
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = 10 * MOST_BYTES
    with pytest.raises(ModelError, match="once unpacked"):
        read(content.getvalue())
