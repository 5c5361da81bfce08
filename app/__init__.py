"""A production planner for sheet-metal and machining job shops.

The names in `__all__` are the public API. Each is imported on first use, so that `import shopplan` is instant.
"""

import importlib
from typing import TYPE_CHECKING

from shopplan.errors import Fault, InputError, ShopplanError, VerificationError

if TYPE_CHECKING:
    from shopplan.api.planning import plan
    from shopplan.result import PlanResult

__version__ = "0.1.0"

_HOMES = {
    "api.planning": ("plan",),
    "result": ("PlanResult",),
}

__all__ = ["Fault", "InputError", "PlanResult", "ShopplanError", "VerificationError", "plan"]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"shopplan.{home}"), name)
        raise AttributeError(f"module 'shopplan' has no attribute {name!r}")
