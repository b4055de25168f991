import pytest

import flowsheet
from flowsheet.cli import main
from tests.shared_data import ROOT

EXAMPLES = ROOT / "examples"


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_every_example_is_listed(capsys):
    assert main(["examples"]) == 0
    listed = {line.split()[0] for line in capsys.readouterr().out.splitlines() if line}
    assert listed > {path.stem for path in EXAMPLES.glob("*.py")}


@pytest.mark.parametrize(
    ("given", "written"),
    [([], "alkylation.py"), (["a/b"], "a/b/alkylation.py"), (["x.py"], "x.py")],
)
def test_a_copy_runs(given, written):
    assert main(["examples", "alkylation", *given]) == 0
    assert main(["optimize", written, "--json"]) == 0


def test_data_come_along(tmp_path):
    main(["examples", "steam_meters.py"])
    assert {path.name for path in tmp_path.iterdir()} == {"steam_meters.py", "steam_meters.csv"}


def test_the_users_file_is_never_overwritten(tmp_path, capsys):
    (tmp_path / "hda.py").write_text("mine")
    assert main(["examples", "hda"]) == 2
    assert "hda.py exists" in capsys.readouterr().err
    assert (tmp_path / "hda.py").read_text() == "mine"


@pytest.mark.parametrize(("name", "advice"), [("cavet", "'cavett'"), ("../setup", "Choose from")])
def test_a_wrong_name_gets_suggestions(name, advice, capsys):
    assert main(["examples", name]) == 2
    assert advice in capsys.readouterr().err


def test_the_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"flowsheet {flowsheet.__version__}\n"
