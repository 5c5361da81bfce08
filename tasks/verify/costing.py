"""The cost of a plan that has passed the checks."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from shopplan.model.operations import OperationKind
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
    for operation in review.operations:
        work_s = review.work_s.get(operation)
        if work_s is None:  # History is not timed again, so it costs the working time that it took.
            work_s = review.worked_s(operation)
        work = work_s / 3600
        machines += work * review.machines[operation.machine_id]["hourly_cost"]
        hours[operation.kind] += work
        route = ROUTE_OF[MACHINE_FOR[operation.kind]]
        span[route] = max(span[route], operation.end / 3600)
    sums = review.sums
    statuses = Counter(review.tables["order_status"]["status"])
    figures = {
        "on_time": statuses["on_time"],
        "late": statuses["late"],
        "unplanned": statuses["unplanned"],
        "deferred": statuses["deferred"],
        "late_hours": sums["late_hours"],
        "sheets": review.tables["sheets"].height,
        "pieces": review.tables["placements"].height,
        "utilisation": sums["piece_area"] / sums["sheet_area"] if sums["sheet_area"] else 0.0,
        "setups": len(review.of_kind(OperationKind.SETUP)),
        "walk": sums["walk"],
        "tool_copies": review.tables["magazines"].height,
        **{f"{kind}_hours": hours[kind] for kind in MACHINE_FOR},
        **{f"{route}_span_hours": length for route, length in span.items()},
    }
    span_cost = review.settings.costs.span_per_hour * sum(span.values())
    return Costing(
        material=sums["material"],
        machines=machines,
        lateness=sums["lateness"],
        span=span_cost,
        tooling=sums["tooling"],
        figures=figures,
    )
