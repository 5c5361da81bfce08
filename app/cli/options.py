"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

DEFAULT_DB = Path("plans.duckdb")

PlantPath = Annotated[Path, Argument(metavar="PLANT", help="The plant's folder or workbook.", show_default=False)]
Db = Annotated[Path, Option("--db", metavar="FILE", help="The database of plans.")]
Seconds = Annotated[
    float | None,
    Option("--seconds", metavar="N", help="How long to search. Unless given: 1 s for every 20 lines, 5 to 120 s."),
]
Iterations = Annotated[
    int | None,
    Option("--iterations", metavar="N", help="Replaces --seconds, for a repeatable run; 1000 take about a second."),
]
Seed = Annotated[int, Option("--seed", metavar="N", help="Another seed makes another search.")]
Direct = Annotated[bool, Option("--direct", help="Run the same stages without Prefect, which starts sooner.")]
Dask = Annotated[
    str | None, Option("--dask", metavar="ADDRESS", help="Search with several seeds on this Dask cluster.")
]
Searches = Annotated[
    int | None, Option("--searches", metavar="N", help="With --dask: how many seeds. Unless given: one a worker.")
]
