"""Time `shopplan validate` on a synthetic plant of many order lines: `python -m benchmarks.reading [LINES]`."""

import random
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import polars as pl

from benchmarks.command import measured
from shopplan.sample import generate

PARTS = 20_000


def enlarge(folder: Path, lines: int) -> pl.DataFrame:
    """Repeat the parts with all their catalog rows, and return orders for them, of about 20 pieces a line."""
    parts = pl.read_csv(folder / "parts.csv", infer_schema=False)
    copies = range(PARTS // parts.height)
    for file in folder.glob("*.csv"):
        rows = pl.read_csv(file, infer_schema=False)
        if "part_id" in rows.columns:
            pl.concat(rows.with_columns(pl.col("part_id") + f"-{copy}") for copy in copies).write_csv(file)
    (folder / "orders.csv").unlink()
    names, rng = pl.read_csv(folder / "parts.csv", infer_schema=False)["part_id"].to_list(), random.Random(0)
    today = datetime.now().replace(microsecond=0)
    return pl.DataFrame(
        {
            "Job": f"J{line // 4:06}",
            "Part Number": rng.choice(names),
            "Qty": rng.randint(1, 40),
            "Due Date": today + timedelta(minutes=rng.randrange(200_000)),
            "Priority": rng.choice([1, 1.5, 2]),
            "Customer": f"Société {rng.randrange(500)}",
        }
        for line in range(lines)
    )


def main(lines: int) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = generate(Path(scratch), lines=200, seed=1)
        orders = enlarge(folder, lines)
        print(f"{lines:,} lines, {orders['Qty'].sum():,} pieces, about {PARTS:,} parts with their layouts and bends")
        european = orders.write_csv(separator=";", decimal_comma=True, datetime_format="%d.%m.%Y %H:%M")
        forms = {
            "ISO CSV": ("orders.csv", orders.write_csv),
            "cp1252 CSV, day first": ("orders.csv", lambda path: path.write_bytes(european.encode("cp1252"))),
            "XLSX": ("orders.xlsx", orders.write_excel),
            "Parquet": ("orders.parquet", orders.write_parquet),
        }
        for form, (name, write) in forms.items():
            write(folder / name)
            usage = measured("validate", folder)
            print(f"{form:<22} {usage.seconds:5.1f} s {usage.peak_megabytes:5.0f} MB", flush=True)
            (folder / name).unlink()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100_000)
