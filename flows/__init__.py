"""Prefect flows. No other package imports Prefect."""

import os

# Prefect reads these when it is imported, and would otherwise report on its use.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
