"""The commands `init` and `validate`, and the reference page."""

import shutil

import openpyxl
import pytest

from docs import reference
from shopplan.api.inputs import init, validate
from shopplan.cli.main import run
from shopplan.schemas import WRITTEN
from tests.plant_files import PLANTS, copy_of, edit


def test_template_is_a_plant_to_fill_in(tmp_path):
    """It is valid as written, has every table, and takes real rows."""
    assert run(["init", str(tmp_path), "--timezone", "europe/brussels"]) == 0
    empty = validate(tmp_path)
    assert ([table.name for table in empty.tables], empty.timezone, empty.notices) == (
        [*WRITTEN],
        "Europe/Brussels",
        (),
    )
    for file in (PLANTS / "paper-brake").glob("*.csv"):
        shutil.copy(file, tmp_path)
    assert validate(tmp_path).lines == 4


def test_workbook_template(tmp_path):
    """Each header has a note in the plant's units, and identifiers are formatted as text."""
    *_, path = init(tmp_path, workbook=True, units="imperial")
    book = openpyxl.load_workbook(path)
    assert all(cell.comment.text for name in WRITTEN for cell in book[name][1])
    assert "(in, above 0; needed)" in book["stock"]["D1"].comment.text
    assert book["orders"].column_dimensions["A"].number_format == "@"
    assert (validate(path).units, validate(tmp_path).notices) == ("imperial", ())


@pytest.mark.parametrize("name", ["plant.toml", "Orders.xlsx"])
def test_init_overwrites_nothing(tmp_path, name):
    """A folder with any part of a plant is refused and left as it was."""
    (tmp_path / name).write_bytes(b"mine")
    assert run(["init", str(tmp_path)]) == 2
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [(name, b"mine")]


def test_validate_shows_how_files_were_understood(tmp_path, capsys):
    """It prints the separator, header row and meaning of headers, also when it then refuses with status 2."""
    plant = copy_of("paper-brake", tmp_path)
    part = (plant / "parts.csv").read_text(encoding="utf-8").split("\n")[1].split(",")[0]
    (plant / "orders.csv").write_text(f"Export\nJob;Part No;Qty;Note\nA;{part};3;x\nB;{part};0;y\n", encoding="utf-8")
    assert run(["validate", str(plant)]) == 0
    out, err = capsys.readouterr()
    said = [
        "semicolons",
        "header in row 2",
        "Qty is quantity",
        "not used: Note",
        "skipped",
        "Valid: 1 order line, 3 pieces",
    ]
    assert ([text for text in said if text not in out], err) == ([], "")
    edit(plant / "stock.csv", 2, cost="free")
    assert run(["validate", str(plant)]) == 2
    out, err = capsys.readouterr()
    assert "Qty is quantity" in out and "stock.csv, row 2, column cost: found 'free'; expected a number" in err


def test_reference_follows_the_declarations():
    """After a change to a table or setting, run `python docs/reference.py`."""
    assert reference.PAGE.read_text(encoding="utf-8") == reference.page()
