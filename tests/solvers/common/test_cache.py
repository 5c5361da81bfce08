import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from shopplan.solvers.common import cache
from shopplan.tasks.routes import ALL_KERNELS, IN_THIS_PROCESS

KERNEL = """
from shopplan.solvers.common.kernels import entry, inner
{imports}

@{kind}
def {name}():
    return {value}
"""
RUN = "from shopplan.solvers.caller import answer; print(answer(), sum(answer.stats.cache_hits.values()))"


@pytest.mark.parametrize("named_folder", [False, True], ids=["beside the source", "NUMBA_CACHE_DIR"])
def test_a_changed_callee_in_another_file_takes_effect(tmp_path, named_folder):
    """A copy of the package holds a kernel that calls one in a second file, which reads a constant from a third."""
    solvers = tmp_path / "shopplan" / "solvers"
    shutil.copytree(Path(cache.__file__).parent, solvers / "common", ignore=shutil.ignore_patterns("__pycache__"))
    (solvers.parent / "__init__.py").touch()
    (solvers / "__init__.py").touch()
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = str(tmp_path)
    if named_folder:
        environment["NUMBA_CACHE_DIR"] = str(tmp_path / "cache")

    def write_kernel(module, kind, name, imported, value):
        imports = "from shopplan.solvers.{} import {}".format(*imported)
        (solvers / f"{module}.py").write_text(KERNEL.format(imports=imports, kind=kind, name=name, value=value))

    def answer_and_cache_hits():
        printed = subprocess.check_output([sys.executable, "-B", "-c", RUN], cwd=tmp_path, env=environment, text=True)
        return tuple(map(int, printed.split()))

    write_kernel("caller", "entry", "answer", ("callee", "helper"), "helper()")
    write_kernel("callee", "inner", "helper", ("constants", "BASE"), "BASE + 1")
    (solvers / "constants.py").write_text("BASE = 10\n")
    assert answer_and_cache_hits() == (11, 0)
    assert answer_and_cache_hits() == (11, 1)
    write_kernel("callee", "inner", "helper", ("constants", "BASE"), "BASE + 2")
    assert answer_and_cache_hits() == (12, 0)
    (solvers / "constants.py").write_text("BASE = 20\n")
    assert answer_and_cache_hits() == (22, 0)
    assert any((tmp_path / "cache" if named_folder else solvers).rglob("*.nbi"))


LOAD_ALL = """
import sys
from shopplan.tasks.routes import ALL_KERNELS, IN_THIS_PROCESS
IN_THIS_PROCESS.warm_up(["sheet"])
print(*(name for name in ("scipy.linalg", "scipy.optimize", "numba.np.linalg") if name in sys.modules))
IN_THIS_PROCESS.warm_up(ALL_KERNELS)
"""


def test_kernels_load_and_run_without_what_compiling_needs():
    """A symbol that only Numba's compiler registers would abort the process. Slow imports would delay every plan."""
    IN_THIS_PROCESS.warm_up(ALL_KERNELS)
    assert subprocess.check_output([sys.executable, "-c", LOAD_ALL], text=True).split() == []
