import csv
import io

from hypothesis import given, settings
from hypothesis import strategies as st

from flowsheet.spreadsheet import cell, csv_text


@settings(max_examples=200, deadline=None, derandomize=True)
@given(st.text("=+-@ \t\r\n;,\"'a1", max_size=6))
def test_no_text_begins_a_formula(text):
    ((_, read),) = csv.reader(io.StringIO(csv_text([["first", text]]), newline=""))
    assert not read.lstrip().startswith(tuple("=+-@"))
    assert read.replace("'", "") == text.replace("'", "")


def test_numbers_stay_numbers():
    values = -1, -0.1 - 0.2, None, float("nan"), "a-b"
    assert list(map(cell, values)) == ["-1", "-0.30000000000000004", "", "", "a-b"]
