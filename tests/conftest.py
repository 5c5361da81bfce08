"""Keeps every test away from the user's own files and Prefect server."""

import os
import shutil
import tempfile
from pathlib import Path


def pytest_configure(config):
    """Prefect reads its settings once, on import, so this comes before any test module is loaded."""
    home = Path(tempfile.mkdtemp(prefix="shopplan-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(home, ignore_errors=True))
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "SHOPPLAN_", "GX_"))]:
        del os.environ[name]
    folders = {"XDG_CACHE_HOME": ".cache", "XDG_CONFIG_HOME": ".config", "XDG_DATA_HOME": ".local/share"}
    folders |= {
        "HOME": "",
        "USERPROFILE": "",
        "APPDATA": "Roaming",
        "LOCALAPPDATA": "Local",
        "PREFECT_HOME": ".prefect",
    }
    for name, folder in folders.items():
        (home / folder).mkdir(parents=True, exist_ok=True)
        os.environ[name] = str(home / folder)


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(("tests/flows/", "tests/app/test_replanning")))


def pytest_addoption(parser):
    parser.addoption("--require-browser", action="store_true", help="fail, not skip, where Chromium is missing")
