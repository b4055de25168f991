import pytest

from flowsheet import ModelError
from tests.flowsheet.studies.small import root

matplotlib = pytest.importorskip("matplotlib")
matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_lines_are_sorted_labelled_and_mark_failures(tmp_path):
    table = root()[0].sweep({"unit.b": [0, 10], "unit.a": [9, 1, 2000, 4]}, ["unit.y"])
    (axes,) = table.plot(path=tmp_path / "lines.svg").axes
    _, upper, failed = axes.lines
    assert upper.get_ydata()[:3] == pytest.approx([11, 12, 13])
    assert set(failed.get_xdata()) == {2000}
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("unit.a", "unit.y")
    assert axes.get_legend().get_title().get_text() == "unit.b (K)"
    assert "<svg" in (tmp_path / "lines.svg").read_text()


def test_a_grid_of_two_gives_contours():
    table = root()[0].sweep({"unit.a": [1, 4, 9, 16, 2000], "unit.b": range(4)}, ["unit.y"])
    axes, bar = table.plot().axes
    assert (axes.get_ylabel(), bar.get_ylabel()) == ("unit.b (K)", "unit.y")
    assert bar.get_ylim() == pytest.approx((1, 7), abs=0.5)
    assert len(table.plot(kind="lines", x="unit.b").axes[0].lines) == 6


def test_mistakes():
    table = root()[0].sweep({"unit.a": [1, 4]}, ["unit.x"])
    for options, message in [
        ({"kind": "contours"}, "exactly two variables"),
        ({"kind": "pie"}, "'lines' or 'contours'"),
        ({"outputs": "status"}, "is text"),
        ({"x": "unit.y"}, "no column"),
    ]:
        with pytest.raises(ModelError, match=message):
            table.plot(**options)
