"""The cost of a plan that has passed the checks."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from shopplan.tasks.verify.names import MACHINE_FOR, ROUTE_OF
from shopplan.tasks.verify.review import Review


@dataclass(frozen=True)
class Costing:
    """The five terms of a plan's cost, and its key figures."""

    material: float
    machines: float
    lateness: float
    span: float
    tooling: float
    figures: Mapping[str, float]

    @property
    def total(self) -> float:
        return self.material + self.machines + self.lateness + self.span + self.tooling


def cost_of(review: Review) -> Costing:
    machines = 0.0
    hours: dict[str, float] = defaultdict(float)
    span = dict.fromkeys(ROUTE_OF.values(), 0.0)
    for step in review.steps:
        work = (step.worked if step.work is None else step.work) / 3600
        machines += work * review.machines[step.machine]["hourly_cost"]
        hours[step.kind] += work
        route = ROUTE_OF[MACHINE_FOR[step.kind]]
        span[route] = max(span[route], step.end / 3600)
    sums, statuses = review.sums, Counter(review.tables["order_status"]["status"])
    figures = {
        "on_time": statuses["on_time"],
        "late": statuses["late"],
        "unplanned": statuses["unplanned"],
        "late_hours": sums["late_hours"],
        "sheets": review.tables["sheets"].height,
        "pieces": review.tables["placements"].height,
        "utilisation": sums["piece_area"] / sums["sheet_area"] if sums["sheet_area"] else 0.0,
        "setups": len(review.of_kind("setup")),
        "walk": sums["walk"],
        "tool_copies": review.tables["magazines"].height,
        **{f"{kind}_hours": hours[kind] for kind in MACHINE_FOR},
        **{f"{route}_span_hours": length for route, length in span.items()},
    }
    span_cost = review.settings.costs.span_per_hour * sum(span.values())
    return Costing(sums["material"], machines, sums["lateness"], span_cost, sums["tooling"], figures)
