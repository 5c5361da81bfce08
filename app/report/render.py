"""HTML from templates, with every value escaped."""

import functools
from importlib import resources
from typing import Any

import jinja2
from markupsafe import Markup

from shopplan import wording
from shopplan.report.text import letters
from shopplan.tasks.explain.causes import CAUSES

KIND_NAMES = {"plan": "Plan", "shift": "Shift replan", "rush": "Rush replan"}


def asset(path: str) -> Markup:
    """One of our own files, to be put into a page as it is."""
    return Markup(resources.files("shopplan.report").joinpath(*path.split("/")).read_text(encoding="utf-8"))


@functools.cache
def environment() -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.PackageLoader("shopplan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
        finalize=lambda value: "" if value is None else value,
    )
    for name in ("counted", "day", "deadline", "duration", "listed", "moment", "money", "number"):
        made.filters[name] = getattr(wording, name)
    made.filters |= {"letters": letters, "clock": "{:%H:%M}".format, "percent": lambda share: f"{share * 100:.0f}%"}
    made.filters["cause"] = _cause_and_rest
    made.globals |= {"asset": asset, "KIND_NAMES": KIND_NAMES}
    made.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "ensure_ascii": False}
    return made


def _cause_and_rest(reason: str | None) -> tuple[str, str]:
    cause = next((cause for cause in CAUSES if (reason or "").startswith(cause)), "")
    return cause, (reason or "").removeprefix(cause)


def render(template: str, **values: Any) -> str:
    return environment().get_template(template).render(values)


def macro(name: str) -> Any:
    """A macro of `drawings.html`."""
    return getattr(environment().get_template("drawings.html").module, name)
