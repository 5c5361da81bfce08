from pathlib import Path

import pytest

from shopplan.api.tooling import tooling
from shopplan.cli.main import run
from shopplan.store import reading

MIXED = Path(__file__).parents[1] / "plants" / "mixed"


@pytest.fixture
def holes_only(tmp_path):
    """A plant of parts and holes, with no orders, machines, sizes or punches."""
    folder = tmp_path / "plant"
    folder.mkdir()
    files = {
        "plant.toml": 'name = "<b>Works</b>"\nunits = "imperial"\n',
        "parts.csv": "part_id\n<script>x</script>\nB\n",
        "holes.csv": "part_id,diameter,tol_minus,tol_plus,count\n"
        "<script>x</script>,0.26,0.002,0.002,4\nB,0.126,0.001,0.0005,1\nGONE,0.5,0,0.01,1\n",
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def test_the_command_prints_and_stores_each_study(tmp_path, capsys):
    """The comparison and a chart are printed, and a second study is stored beside the first."""
    db = tmp_path / "plans.duckdb"
    assert run(["tooling", str(MIXED), "--db", str(db), "--direct"]) == 0
    assert run(["tooling", str(MIXED), "--db", str(db), "--direct", "--rack", "5", "--percent", "1"]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("Stock first", "within 1 % of the size", "best 12 slots", "█", "Study 2"))
    with reading(db) as connection:
        racks = connection.sql("select study_id, tools from tooling.scenarios where scenario = 'rack' order by 1")
        assert racks.fetchall() == [(1, 12), (2, 5)]
        assert connection.sql("select count(*) from plan.runs").fetchall() == [(0,)]
    assert (tmp_path / "plans-tooling.html").read_text(encoding="utf-8").count("<polyline") == 4


def test_a_list_of_holes_is_enough(holes_only, tmp_path):
    """The built-in punches stand in, a hole of an unknown part is noticed, and users' text stays text on the page."""
    study = tooling(holes_only, tmp_path / "plans.duckdb", out=tmp_path / "new" / "study.html", direct=True)
    assert study.tables["tools"].filter(scenario="stock")["tool_id"].to_list() == ["1/8 in"]
    assert study.tables["redesigns"]["diameter"].to_list() == [17 / 64]
    assert "GONE" in study.summary
    page = study.page.read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page and "<script>" not in page and "<b>" not in page


@pytest.mark.parametrize(
    ("option", "words"), [(["--penalty", "-1"], "at least 0"), (["--out", "holes.csv"], "ends in .html"), ([], "row 2")]
)
def test_bad_input_stores_nothing(holes_only, tmp_path, capsys, monkeypatch, option, words):
    """A bad option or cell gives status 2 and names its cause."""
    monkeypatch.chdir(holes_only)
    if not option:
        (holes_only / "punches.csv").write_text("tool_id,diameter\nA,wide\n", encoding="utf-8")
    assert run(["tooling", ".", "--db", str(tmp_path / "plans.duckdb"), "--direct", *option]) == 2
    assert words in capsys.readouterr().err and not (tmp_path / "plans.duckdb").exists()
