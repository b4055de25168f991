import csv
import io
import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from examples import gas_chiller, steam_price
from flowsheet import ModelError, RangeWarning
from flowsheet.studies.tour import tour
from tests.flowsheet.plants import recycle
from tests.flowsheet.studies.small import nearest_point, root, state_of, watched


def test_a_grid_has_its_rows_in_input_order_and_leaves_the_plant(capsys):
    plant, unit = root()
    before = state_of(plant)
    table = plant.sweep({unit.a: [9, 1, 4], "unit.b": [10, "0 degC"]}, outputs=[unit.y, "unit.x"])
    assert table.columns == ("unit.a", "unit.b", "unit.y", "unit.x", "status", "reason")
    assert table[unit.a].tolist() == [9, 9, 1, 1, 4, 4]
    assert table["unit.y"] == pytest.approx([13, 276.15, 11, 274.15, 12, 275.15])
    assert table[2]["unit.x"] == pytest.approx(1)
    assert table.converged.all()
    assert state_of(plant) == before
    shown = capsys.readouterr()
    assert ("6/6" in shown.err, shown.out) == (True, "")


def test_a_list_a_frame_and_a_file_of_cases(tmp_path):
    pandas = pytest.importorskip("pandas")
    plant, unit = root()
    (tmp_path / "cases.csv").write_text("case;UNIT.A ;unit.b\nsummer;2,25;0\n\nwinter;4;1\n")
    for cases in (
        [{unit.a: 2.25}, {"unit.b": 1}],
        pandas.DataFrame({"unit.a": [2.25, 4], "unit.b": [0, 1]}),
        tmp_path / "cases.csv",
    ):
        table = plant.sweep(cases, unit.y)
        assert table[unit.y] == pytest.approx([1.5, 3])
    assert table.to_pandas()["case"].tolist() == ["summer", "winter"]


def test_a_failed_case_is_a_row_with_its_reason():
    plant, unit = watched(lambda a: 1 / (a - 16))
    table = plant.sweep({unit.a: [1, -1, 2000, None, np.inf, 16, 9]}, [unit.x])
    assert table.converged.tolist() == [True, *[False] * 5, True]
    assert table[unit.x] == pytest.approx([1, *[np.nan] * 5, 3], nan_ok=True)
    signs = ["unit.root", "upper bound 1000", "no value", "inf", "ZeroDivisionError"]
    assert all(sign in text for sign, text in zip(signs, table["reason"][1:6], strict=True))
    assert "Row 1: Not converged" in str(table)


def test_each_case_starts_from_a_neighbour():
    seen = []
    plant, unit = watched(seen.append)
    values = [1, 900, *range(2, 900, 100)]
    table = plant.sweep({unit.a: [4 * 1.2**n for n in range(30)]}, max_iterations=5)
    assert table.converged.all()
    assert not plant.sweep({unit.a: [900]}, max_iterations=5).converged.any()
    seen.clear()
    plant.sweep({unit.a: values})
    assert seen == sorted(values)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(1, 1500), st.integers(1, 3))
def test_a_tour_visits_every_case_once(count, dimensions):
    values = np.random.default_rng(count).integers(0, 20, (count, dimensions)).astype(float)
    assert sorted(tour(values)) == list(range(count))


def test_a_tour_of_a_grid_takes_single_steps():
    grid = np.array(list(itertools.product(range(5), range(7))), float)
    assert (abs(np.diff(grid[tour(grid * [1e6, 1e-3])], axis=0)).sum(axis=1) == 1).all()


def test_optimising_reports_the_decisions_and_the_objective():
    plant = nearest_point()
    table = plant.sweep({"p": [0, 3]}, optimize=True)
    assert table.columns[:4] == ("p", "x", "y", "objective")
    assert table[["x", "y", "objective"]] == pytest.approx(np.array([[0, 1, 0], [2, 0, 2]]))
    held = plant.sweep({"x": [0, 3]}, ["y"], optimize=True)
    assert held["y"] == pytest.approx([1, -1])
    assert not plant["x"].fixed


def test_vectors_are_varied_and_reported_by_element():
    plant = recycle()
    table = plant.sweep(
        {"mixer.inlets[0].flow": [{"A": 6}, [0, 2]]}, [plant["splitter.purge.flow"]]
    )
    assert table["splitter.purge.flow"] == pytest.approx(np.array([[1, 5], [0, 2]]))
    assert table["mixer.inlets[0].flow[B]"].tolist() == [0, 2]


def test_across_a_dew_point_both_ways_as_solved_alone():
    plant, temperatures = gas_chiller.build(), np.linspace(260, 310, 4)
    alone = [gas_chiller.build(T=T).simulate()["drum.liquid.total"] for T in temperatures]
    assert alone[0] > 1 > alone[-1]
    for order in (1, -1):
        table = plant.sweep({"drum.T": temperatures[::order]}, ["drum.liquid.total"])
        assert table["drum.liquid.total"][::order] == pytest.approx(alone, abs=1e-6)


def test_derived_quantities_are_headed_by_their_paths():
    plant = steam_price.build()
    drum = plant["drum"]
    outputs = [drum.vapor.total, drum.vapor.z, drum.T, drum.T + 1e-20, 2 * drum.vapor.s]
    table = plant.sweep({"heater.duty": "300 kW"}, outputs)
    vapor = ["total", "z[benzene]", "z[toluene]", "T"]
    assert table.columns[1:5] == tuple(f"drum.vapor.{name}" for name in vapor)
    assert max(map(len, table.columns)) < 40
    assert table[drum.vapor.z].sum() == pytest.approx(1)
    assert table["drum.T"] == table[drum.T] == pickle.loads(pickle.dumps(table))[drum.T]
    assert plant.sweep({"heater.duty": 3e5}, {"boiled": drum.vapor.total})["boiled"] > 0


def test_range_warnings_come_once_and_name_their_rows():
    with pytest.warns(RangeWarning, match="Row 1: feed.outlet") as caught:
        table = steam_price.build().sweep({"feed.T": [300, 200, 210]})
    assert len(caught) == 1
    assert {text[:5] for text in table.warnings} == {"Row 1", "Row 2"}


def test_csv_keeps_numbers_whole_and_text_as_text(tmp_path):
    plant, unit = root()
    (tmp_path / "cases.csv").write_text("note,unit.a\n=1+1,2\n@SUM(A1),-1\n")
    table = plant.sweep(tmp_path / "cases.csv", {"-x": -unit.x})
    text = table.to_csv(tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_bytes().decode() == text
    header, first, second = csv.reader(io.StringIO(text))
    assert (header[2], first[0], second[0]) == ("'-x", "'=1+1", "'@SUM(A1)")
    assert (float(first[2]), second[1:3]) == (table["-x"][0], ["-1.0", ""])
    assert "<td>" not in plant.sweep({unit.a: 1}, {"<td>": unit.x})._repr_html_().split("</tr>")[0]


@pytest.mark.parametrize(
    ("cases", "options", "message"),
    [
        ({}, {}, "nothing to vary"),
        ([], {}, "at least one dict"),
        ({"unit.a": []}, {}, "unit.a is given no values"),
        ({"unit.c": [1]}, {}, "has no 'c'"),
        ({"unit.b": ["3 kg"]}, {}, "unit.b: 'kg'"),
        ({"unit.a": [1], " unit.a": [2]}, {}, "varied twice"),
        ({"unit.x": [1]}, {}, "fixes unit.x, which the plant solves for"),
        ({"unit.a": [1]}, {"outputs": ["unit.z"]}, "has no 'z'"),
        ({"unit.a": [1]}, {"tolerence": 1}, "'tolerance'"),
        ({"unit.a": [1]}, {"executor": 4}, "executor is a"),
        ({"unit.a": range(10**30)}, {}, "limit of 1,000,000"),
        ({"unit.a": range(1001), "unit.b": range(1000)}, {}, "1,001,000 cases"),
        (
            {"unit.a": range(1000), "unit.b": range(1000)},
            {"outputs": dict.fromkeys(range(100), "unit.x")},
            "100,000,000 numbers",
        ),
        ({"unit.a": itertools.count()}, {}, "limit of 1,000,000"),
    ],
)
def test_mistakes_are_refused_before_any_solve(cases, options, message):
    seen = []
    plant, _ = watched(seen.append)
    before = state_of(plant)
    with pytest.raises(ModelError, match=message):
        plant.sweep(cases, **options)
    assert (seen, state_of(plant)) == ([], before)
