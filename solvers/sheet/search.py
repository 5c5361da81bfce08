"""The annealing schedule, on two threads.

The search goes in epochs. In a plan of many sheets, each thread works on half of the order and the halves are joined
afterwards. In a small one, each thread walks alone and now and then the worse walk restarts from the better.
"""

import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from shopplan.solvers.budget import Budget
from shopplan.solvers.sheet.bench import TUNE
from shopplan.solvers.sheet.chain import MOVES_PER_ITERATION, Chain, Costed
from shopplan.solvers.sheet.plan import Plan, gather
from shopplan.solvers.sheet.problem import Problem

THREADS = 2
MOVES_PER_CHOICE = 50_000
"""A plan has stopped improving long before it has had this many moves for each of its blocks and offers."""
STATS: dict[str, float] = {}


@dataclass(frozen=True)
class Recipe:
    """How hot the search runs, and on what it spends its moves."""

    order_heat: float
    nest_share: float
    tour_share: float
    ramp: float
    warmth: float

    @classmethod
    def of(cls, problem: Problem, start: Costed, warmth: float) -> "Recipe":
        sheets = start.plan.sheets[start.plan.slots]
        terms, count = problem.terms, max(1, len(sheets))
        busy = max(sheets["cut_s"].sum() / len(problem.lasers), sheets["work_s"].sum() / len(problem.brakes))
        timing = max(0.0, start.cost - sheets["price"].sum() - sheets["work_cost"].sum())
        heat = terms["setup_price"] + (TUNE[41] * timing / count if count > 1 else 0.0)
        nests = 1.0 if count > 1 or sheets["price"].sum() > 0 else 0.0
        tours = 0.0 if len(problem.offers) == 0 else TUNE[42] * (1.0 if sheets["price"].sum() > 0 else 20.0)
        orders = 0.0 if count == 1 and len(problem.lasers) == len(problem.brakes) == 1 else TUNE[43]
        if len(problem.offers) == 0 and timing <= 1e-9 and not problem.lasers["rate"].any():
            orders = 0.0
        total = nests + tours + orders or 1.0
        return cls(heat, nests / total, tours / total, TUNE[44] * busy, warmth)

    def set(self, chain: Chain, progress: float) -> None:
        def between(first: float, last: float) -> float:
            return float(self.warmth * first * (last / first) ** progress)

        dials = chain.dials
        dials["order_heat"] = self.order_heat * between(TUNE[45], TUNE[46])
        dials["nest_heat"] = between(TUNE[47], TUNE[48])
        dials["packing"] = TUNE[49] * float(np.interp(progress, (TUNE[50], TUNE[51]), (1.0, TUNE[52])))
        dials["ramp"] = self.ramp * max(0.0, 1 - progress / TUNE[53])
        dials["nest_share"], dials["tour_share"] = self.nest_share, self.tour_share


def _divide(problem: Problem, chains: list[Chain], rng: np.random.Generator) -> None:
    """Give one chain a stretch of half the sheets, and the other the rest. Spare stock is shared out."""
    count = len(chains[0].plan.slots)
    low = int(np.clip(rng.integers(-count // 4, count * 3 // 4), 0, count - count // 2))
    inside = np.zeros(len(chains[0].plan.sheets), bool)
    inside[low : low + count // 2] = True
    used = chains[0].plan.used
    spare = np.maximum(0, chains[0].bench.limit - used)
    half = (spare + rng.integers(0, 2, len(spare))) // 2
    for parity, (chain, own, share) in enumerate(zip(chains, (inside, ~inside), (half, spare - half), strict=True)):
        chain.bench.marks["own"], chain.bench.limit[:], chain.dials["parity"] = own, used + share, parity


def _join(problem: Problem, inside: Chain, outside: Chain) -> Plan:
    own = inside.plan.slots[inside.bench.marks["own"][inside.plan.slots] == 1]
    slots = outside.plan.slots
    foreign = np.flatnonzero(outside.bench.marks["own"][slots] == 0)
    parts = (outside.plan, slots[: foreign[0]]), (inside.plan, own), (outside.plan, slots[foreign[-1] + 1 :])
    return gather(problem, parts)


def improve(problem: Problem, start: Costed, budget: Budget, goal: float = -math.inf, warmth: float = 1.0) -> Costed:
    """The best plan found from a start, which ends early at a cost of `goal`. Less `warmth` stays nearer the start."""
    rng, recipe = np.random.default_rng(abs(budget.seed)), Recipe.of(problem, start, warmth)
    sheets = start.plan.sheets[start.plan.slots]
    enough = MOVES_PER_CHOICE * (int(sheets["blocks"].sum()) + len(sheets) + len(problem.offers))
    if budget.iterations is not None:
        enough = min(enough, budget.iterations * MOVES_PER_ITERATION)
    began, seconds = time.monotonic(), budget.seconds
    epochs = int(np.clip(budget.effort / (0.02 + 1e-4 * len(sheets)), 8, 400))
    best, plans, moves, epoch = start, [start.plan] * THREADS, 0, 0
    with ThreadPoolExecutor(THREADS) as threads:
        while best.cost > goal and budget.seconds > 0 and moves < enough:
            progress = max(moves / enough, 1 - budget.seconds / seconds if budget.iterations is None else 0.0)
            chains = [Chain(problem, plan, int(rng.integers(2**62)), best.cost) for plan in plans]
            for chain in chains:
                recipe.set(chain, progress)
                chain.dials["goal"] = goal
            divided = plans[0] is plans[1] and len(plans[0].slots) >= TUNE[54] and rng.random() < TUNE[55]
            if divided:
                _divide(problem, chains, rng)
            deadline = min(budget.deadline, time.monotonic() + seconds / epochs)
            list(threads.map(lambda chain, d=deadline: chain.run_until(d, enough // epochs + 1), chains))
            moves, epoch = moves + max(chain.moves for chain in chains), epoch + 1
            chains.sort(key=lambda chain: int(chain.dials["parity"]))
            if divided:
                joined = Chain(problem, _join(problem, *chains), 0, best.cost)
                recipe.set(joined, progress)
                joined.run(0)
                chains.append(joined)
            for chain in chains:
                best = chain.best(best)
            budget.report(best.cost)
            leader = min(chains, key=lambda chain: chain.guide)
            if divided and joined.guide < max(chain.guide for chain in chains[:2]) + TUNE[57] * recipe.order_heat:
                leader = joined
            if len(leader.plan.slots) >= TUNE[54] or epoch % max(1, int(epochs // TUNE[56])) == 0:
                plans = [leader.plan] * THREADS
            else:
                plans = [chain.plan for chain in chains[:THREADS]]
            if TUNE[59] and epoch % (epochs // 10) == 0:
                print(
                    f"{progress:.2f} {leader.guide:.1f} {leader.state['cost']:.1f} {best.cost:.1f} {len(leader.plan.slots)}"
                )
    STATS["moves"] = moves
    return best
