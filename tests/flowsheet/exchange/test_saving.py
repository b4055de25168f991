import json
import math
import os
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from flowsheet import Eq, Flowsheet, ModelError, Var, load_result, log
from flowsheet.cli import main
from tests.flowsheet.exchange import plants
from tests.flowsheet.exchange.plants import build
from tests.snapshot import snapshot

FORMAT_1 = Path(__file__).with_name("format_1.json")
"""Written by the first release. Never edit or regenerate it."""


def test_format_1_is_read_for_good():
    saved = load_result(FORMAT_1)
    assert saved.converged
    assert saved.objective == pytest.approx(2.4)
    assert saved.decisions == pytest.approx({"reactor.conversion": 0.3, "reactor.T": 300})
    assert saved["pipe0.outlet.flow"] == pytest.approx([7, 3])
    assert saved.multipliers["demand"] == pytest.approx(0.6)
    assert saved.multipliers["reactor.T"] == pytest.approx(-0.01)
    plant = build(price=1)
    assert plant.restore(FORMAT_1).complete
    result = plant.optimize()
    assert result.iterations <= 1
    assert result.objective == pytest.approx(2.4)


def test_the_file_is_plain_json_keyed_by_path(tmp_path):
    build().optimize().save(tmp_path / "case.json")
    document = json.loads((tmp_path / "case.json").read_text(), parse_constant=pytest.fail)
    assert document["format_version"] == 1
    assert document["variables"]["price"] == {"value": 3, "unit": "", "role": "fixed"}
    T = {"value": pytest.approx(300), "unit": "K", "role": "decision", "lower": 300, "upper": 400}
    assert document["variables"]["reactor.T"] == T
    assert document["multipliers"]["relations"]["demand"] == pytest.approx(0.6)


def test_a_loaded_result_reads_like_the_one_saved(tmp_path):
    plant = build()
    result = plant.optimize()
    result.save(tmp_path / "case.json")
    saved = load_result(tmp_path / "case.json")
    for name in ("status", "objective", "iterations", "max_violation", "decisions", "message"):
        assert getattr(saved, name) == getattr(result, name)
    assert len(saved.history) == len(result.history)
    paths = ["pipe0.inlet.flow[B]", "reactor.product[0]", "pipe0.outlet.total", "pipe0.inlet.z[A]"]
    for key in (*paths, plant["price"], plant["price"] * plant["reactor.outlet"].total):
        assert saved[key] == result[key]
    assert list(saved.multipliers["reactor.mass"]) == list(result.multipliers["reactor.mass"])
    with pytest.raises(ModelError, match=r"Did you mean 'reactor\.conversion'"):
        saved["reactor.convertion"]


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.floats(allow_nan=False, allow_infinity=False), st.text("é\"\\'<=1 \n\ud800"))
def test_any_number_and_any_name_come_back_exactly(tmp_path_factory, number, name):
    path, plant = tmp_path_factory.mktemp("any") / "case.json", Flowsheet()
    plant.add(f"x{name}x", Var(fixed=number))
    plant.constrain(Eq(plant.add("y", Var()), 1))
    plant.simulate().save(path)
    assert load_result(path)[f"x{name}x"] == number


def test_a_failed_result_is_saved_with_its_diagnosis(tmp_path):
    plant = Flowsheet()
    plant.minimize(plant.add("x", Var()) ** 2 + log(plant.add("y", Var(fixed=-1))))
    plant.optimize(check=False).save(tmp_path / "case.json")
    saved = load_result(tmp_path / "case.json")
    assert not saved.converged
    assert math.isnan(saved.objective)
    assert "log(-1)" in saved.message


@pytest.mark.parametrize("accident", [OSError(28, "No space left"), KeyboardInterrupt()])
def test_a_save_that_breaks_off_leaves_the_earlier_file(tmp_path, monkeypatch, accident):
    path, result = tmp_path / "case.json", build().optimize()
    path.write_text("earlier")

    def fail(_):
        raise accident

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises((ModelError, KeyboardInterrupt)):
        result.save(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


def test_a_wrong_destination_is_named(tmp_path):
    result = build().simulate()
    with pytest.raises(ModelError, match="there is no folder"):
        result.save(tmp_path / "absent" / "case.json")
    with pytest.raises(ModelError, match="is not a file"):
        result.save(tmp_path)


def edited(old, new):
    text = FORMAT_1.read_text()
    assert old in text
    return text.replace(old, new).encode()


BAD_FILES = {
    "empty": (b"", "is damaged"),
    "cut short": (FORMAT_1.read_bytes()[:700], "is damaged"),
    "binary": (bytes(range(256)), "is not a saved result"),
    "a table": (b"T,P\n300,1e5\n", "is not a saved result"),
    "other JSON": (b'{"version": 1}', "is not a saved result"),
    "a list": (b"[1]", "is not a saved result"),
    "newer": (edited('"format_version": 1', '"format_version": 2'), "newer .* Upgrade"),
    "text": (edited('"value": 3.0', '"value": "3"'), "/ value should be a finite number"),
    "NaN": (edited('"value": 3.0', '"value": NaN'), "/ value should be a finite number"),
    "role": (edited('"decision"', '"free"'), "role should be one of"),
    "no variables": (edited('"variables"', '"v"'), "variables is missing"),
}


@pytest.mark.parametrize(("content", "words"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_file_is_named_and_changes_nothing(tmp_path, content, words):
    path, plant = tmp_path / "case.json", build()
    path.write_bytes(content)
    before = snapshot(plant)
    for read in (load_result, plant.restore):
        with pytest.raises(ModelError, match=rf"case\.json .*{words}"):
            read(path)
    assert snapshot(plant) == before


def test_crossed_bounds_and_another_plants_file_change_nothing(tmp_path):
    path, plant, other = tmp_path / "case.json", build(), Flowsheet()
    before = snapshot(plant)
    path.write_bytes(edited('"upper": 400.0', '"upper": 200.0'))
    with pytest.raises(ModelError, match=r"damaged.*reactor\.T has lower bound 300"):
        plant.restore(path)
    other.constrain(Eq(other.add("x", Var()), 1))
    other.simulate().save(path)
    with pytest.raises(ModelError, match="from another plant"):
        plant.restore(path)
    with pytest.raises(ModelError, match="cannot be read"):
        plant.restore(tmp_path / "absent.json")
    assert snapshot(plant) == before


def places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


@pytest.mark.filterwarnings("ignore:Restored")
@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.data(), st.sampled_from([None, True, -1, 1e308, 10**400, "", "price", [], {}, [[]]]))
def test_any_one_field_spoilt_is_refused_or_harmless(tmp_path_factory, data, junk):
    document, plant = json.loads(FORMAT_1.read_text()), build()
    node, key = data.draw(st.sampled_from(list(places(document))))
    node[key] = junk
    path = tmp_path_factory.mktemp("spoilt") / "case.json"
    path.write_text(json.dumps(document))
    before = snapshot(plant)
    try:
        str(load_result(path))
        plant.restore(path)
    except ModelError:
        assert snapshot(plant) == before
    else:
        assert all(math.isfinite(x) and a <= b for x, a, b, *_ in snapshot(plant).values())


def run(capsys, *arguments):
    status = main(["optimize", plants.__file__, "--json", *map(str, arguments)])
    printed = capsys.readouterr()
    return status, printed.out, printed.err


def test_the_command_line_saves_and_starts(tmp_path, capsys):
    path = tmp_path / "case.json"
    assert run(capsys, "--save", path)[0] == 0
    assert json.loads(run(capsys, "--start", path)[1])["iterations"] <= 1
    _, out, err = run(capsys, "--start", path, "--set", "price=4", "--set", "pipes=2")
    assert json.loads(out)["objective"] == pytest.approx(5.4)
    assert "pipe1.leak" in err


def test_the_command_line_loses_nothing(tmp_path, capsys):
    path = tmp_path / "case.json"
    run(capsys, "--save", path)
    status, _, err = run(capsys, "--save", path, "--max-iterations", 0)
    assert (status, load_result(path).converged) == (1, True)
    assert "not saved" in err
    assert run(capsys, "--start", tmp_path / "absent.json")[0] == 2
    assert run(capsys, "--save", tmp_path / "absent" / "case.json")[0] == 2
    model = tmp_path / "model.py"
    model.write_text(source := Path(plants.__file__).read_text(encoding="utf-8"), encoding="utf-8")
    assert main(["optimize", str(model), "--save", str(model)]) == 2
    assert model.read_text(encoding="utf-8") == source
