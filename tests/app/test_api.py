import pkgutil
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import shopplan


def test_every_public_name_exists_and_is_documented():
    """None is the name of a submodule, which would replace it on import."""
    assert [name for name in shopplan.__all__ if not getattr(shopplan, name).__doc__] == []
    submodules = {module.name for module in pkgutil.iter_modules(shopplan.__path__)}
    assert set(shopplan.__all__) & (submodules | {"flows", "schemas", "solvers", "sql", "tasks"}) == set()
    documented = set(re.findall(r"`(\w+)[`(]", Path("docs/api.md").read_text(encoding="utf-8")))
    assert set(shopplan.__all__) <= documented


def test_the_version_is_the_packages():
    """Runs record the release that is installed."""
    assert (
        tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]["version"] == shopplan.__version__
    )


@pytest.mark.parametrize(
    "order", [("highspy", "ortools.sat.python.cp_model"), ("ortools.sat.python.cp_model", "highspy")]
)
def test_highspy_and_ortools_import_in_either_order(order):
    """Each ships its own HiGHS, and older builds clashed."""
    script = f"import {', '.join(order)}; print(highspy.Highs().version(), ortools.sat.python.cp_model.CpModel())"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=False).stderr == b""


def test_one_bad_plant_does_not_stop_the_others(tmp_path):
    """Each good plant gets a database of its name; two of one name are refused before any is planned."""
    good, missing = Path("tests/plants/paper-brake"), tmp_path / "missing"
    results = shopplan.plan_many([missing, good], tmp_path, iterations=20, direct=True)
    assert isinstance(results[missing], shopplan.InputError)
    assert (results[good].cost, results[good].db) == (pytest.approx(411), tmp_path / "paper-brake.duckdb")
    with pytest.raises(shopplan.InputError, match="would share"):
        shopplan.plan_many([good, tmp_path / "Paper-Brake"], tmp_path, direct=True)
