"""The process in which Great Expectations runs. It is started as a script by `checker.py`, and imports nothing of ours.

It reads pickled requests from standard input until that closes. Each is a list of suites, and is answered by their
broken rows, or by the text of an error.
"""

import copy
import gc
import importlib
import os
import pickle
import signal
import sys
import traceback
import warnings
from types import ModuleType
from typing import Any

POSTPONED = ("scipy.stats", "altair")
"""Great Expectations imports these for statistics and charts, which no rule of ours needs."""
LEFT_OUT = ("sqlalchemy", "pyspark")
"""It would load these for its other data sources, and does without them when they are not installed."""


class Postponed(ModuleType):
    """Stands for a module, which is imported only if something in it is used."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


def copy_of_field(field: Any) -> Any:
    """Copy the parts of a Pydantic 1 field that a subclass changes. Its types and functions stay shared."""
    own = copy.copy(field)
    own.class_validators = dict(field.class_validators)
    own.field_info = copy.copy(field.field_info)
    own.field_info.extra = dict(field.field_info.extra)
    own.key_field = field.key_field and copy_of_field(field.key_field)
    own.sub_fields = field.sub_fields and [copy_of_field(sub_field) for sub_field in field.sub_fields]
    return own


def copy_fields_quickly() -> None:
    """Pydantic 1 copies all that a model inherits in depth, which is a quarter of Great Expectations' import."""
    from pydantic.v1.fields import ModelField

    ModelField.__deepcopy__ = lambda field, memo: copy_of_field(field)  # type: ignore[attr-defined]


def batch_definition() -> Any:
    """Make an in-memory context that writes, prints and sends nothing, and return its one way to load a frame."""
    sys.modules.update({name: Postponed(name) for name in POSTPONED})
    sys.modules.update(dict.fromkeys(LEFT_OUT))  # type: ignore[arg-type]
    gc.disable()  # The import makes a million objects and no garbage.
    copy_fields_quickly()
    import great_expectations as gx
    from great_expectations.data_context.types import base

    gc.freeze()  # Or every later collection would walk them all.
    gc.enable()
    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    asset = context.data_sources.add_pandas("plant").add_dataframe_asset("table")
    return asset.add_batch_definition_whole_dataframe("all")


def broken_rows(batches: Any, table: str, rows: bytes, rules: dict[int, tuple[str, Any]]) -> dict[int, list[int]]:
    """Run one suite on rows in Arrow's stream format. Return the positions of the rows that break each failed rule."""
    import pyarrow.ipc

    batch = batches.get_batch({"dataframe": pyarrow.ipc.open_stream(rows).read_pandas()})
    # Asking only whether each rule passes takes half the time, and nearly all do.
    verdicts = validate(batch, table, rules, "BOOLEAN_ONLY")
    failed = {key: rule for key, rule in rules.items() if not verdicts[key].success}
    if not failed:
        return {}
    verdicts = validate(batch, table, failed, "COMPLETE")
    return {key: [int(row) for row in verdict.result["unexpected_index_list"]] for key, verdict in verdicts.items()}


def validate(batch: Any, table: str, rules: dict[int, tuple[str, Any]], detail: str) -> dict[int, Any]:
    """Run rules, each the name of an expectation with its arguments, and return the result of each under its key."""
    import great_expectations as gx
    from great_expectations.expectations.registry import get_expectation_impl

    expectations = [get_expectation_impl(name)(**given, meta={"rule": key}) for key, (name, given) in rules.items()]
    results = batch.validate(gx.ExpectationSuite(name=table, expectations=expectations), result_format=detail).results
    for result in results:
        if result.exception_info.get("raised_exception", True):
            raise RuntimeError(f"could not check {table}: {result.exception_info}")
    return {result.expectation_config.meta["rule"]: result for result in results}


def main() -> None:
    """Answer requests until the process that sends them has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for that process to deal with.
    warnings.simplefilter("ignore")
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Whatever a library prints must not get among the answers.
    sys.path[:] = sys.argv[1:]
    batches = None
    while True:
        answer: list[dict[int, list[int]]] | str
        try:
            batches = batches or batch_definition()
            answer = [broken_rows(batches, *suite) for suite in pickle.load(sys.stdin.buffer)]
        except EOFError:
            os._exit(0)
        except Exception:
            answer = traceback.format_exc(limit=-3)
        pickle.dump(answer, answers)
        answers.flush()
        if isinstance(answer, str):
            os._exit(1)


if __name__ == "__main__":
    main()
