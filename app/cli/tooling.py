"""The command `tooling`."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from shopplan.api import tooling as api
from shopplan.cli.options import DEFAULT_DB, Db, Direct, PlantPath
from shopplan.cli.progress import progress_bar
from shopplan.tasks.tooling.options import Catalog, ToolingOptions, Weights

USUAL = ToolingOptions()
PRICES, REDESIGN = "Prices", "Redesign proxies (each may be repeated)"


def _price(text: str) -> object:
    return Option(metavar="PRICE", help=text, rich_help_panel=PRICES)


def _proxy(metavar: str, text: str) -> object:
    return Option(metavar=metavar, help=text, rich_help_panel=REDESIGN)


def tooling(
    plant: PlantPath,
    db: Db = DEFAULT_DB,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="The HTML summary. Unless given: beside the database.")
    ] = None,
    weights: Annotated[
        Weights, Option(help="Count pieces by the table volumes, by the orders, or each part once.")
    ] = USUAL.weights,
    catalog: Annotated[
        Catalog, Option(help="The stock punches: the plant's, or 117 built-in inch sizes.")
    ] = USUAL.catalog,
    rack: Annotated[
        int | None, Option(metavar="SLOTS", help="Find the best rack of this size, and limit the cheapest mix to it.")
    ] = None,
    custom_tolerance: Annotated[
        float | None, Option(metavar="LENGTH", help="A custom punch's plus tolerance. Unless given: as stock.")
    ] = None,
    stock_cost: Annotated[float, _price("Of a stock punch with no cost of its own.")] = USUAL.stock_cost,
    custom_cost: Annotated[float, _price("Of a punch made to order.")] = USUAL.custom_cost,
    penalty: Annotated[float, _price("Of a hit made another way, for a hole with none of its own.")] = USUAL.penalty,
    widen_by: Annotated[list[float] | None, _proxy("FACTOR", "Times the tolerance. Unless given: 1.5.")] = None,
    margin: Annotated[list[float] | None, _proxy("LENGTH", "Either side of nominal. Unless given: 1/40 inch.")] = None,
    percent: Annotated[list[float] | None, _proxy("N", "Of the diameter. Unless given: 2.5 and 5.")] = None,
    direct: Direct = False,
) -> None:
    """Study which punches to own: the fewest, the best for each rack size, the cheapest, and holes to redesign."""
    options = ToolingOptions(
        weights=weights,
        catalog=catalog,
        rack=rack,
        stock_cost=stock_cost,
        custom_cost=custom_cost,
        penalty=penalty,
        custom_tolerance=custom_tolerance,
        widen_by=tuple(widen_by or USUAL.widen_by),
        margin=tuple(margin) if margin else None,
        percent=tuple(percent or USUAL.percent),
    )
    with progress_bar() as progress:
        text = api.tooling(plant, db, options=options, out=out, direct=direct, progress=progress).summary
    blocks = "█░".encode(sys.stdout.encoding or "ascii", "ignore")
    typer.echo(text if blocks else text.translate(str.maketrans("█░", "#+")))


def register(app: typer.Typer) -> None:
    app.command()(tooling)
