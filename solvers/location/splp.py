"""The simple plant location problem: open sites, and give each client one offer of an open site.

Erlenkotter's dual ascent gives a bound and a start, a local search improves the start, and HiGHS takes each connected
component that is still unproved.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shopplan.solvers.common.arrays import Bools, Floats, Ints
from shopplan.solvers.common.budget import Budget
from shopplan.solvers.common.graphs import components
from shopplan.solvers.common.highs import Programme
from shopplan.solvers.common.kernels import entry, inner

TOLERANCE = 1e-9
OFFERS_PER_MS = 100_000
"""Offers that the local search looks at in about a millisecond."""
HIGHS_S = 0.01
"""HiGHS does not watch the clock while it sets up, so it is not started with less time than this."""
HIGHS_S_PER_OFFER = 5e-5
"""Each offer adds this much to that time."""
PATIENCE = 40
"""The local search stops after this many fruitless kicks for each site."""
KICKS_AT_ONCE = 256
SITES_PER_KICK = 3
"""A kick opens or closes up to this many sites at random."""
LEAST_GAIN = 1e-7
NO_SITE = -1


@dataclass(frozen=True)
class SplpResult:
    """The offers chosen, and how good that choice is."""

    choice: Ints
    """For each client, the index of its offer."""
    cost: float
    bound: float
    status: str
    """`optimal` or `feasible`."""


class _Offers(NamedTuple):
    """The problem, with its offers sorted by client and then by price."""

    opening: Floats
    """By site: the cost of opening it."""
    client: Ints
    site: Ints
    price: Floats
    first: Ints
    """By client: where its offers begin. One more entry marks the end."""
    alone: Floats
    """What a client pays if it opens a site for itself. The search charges this to a client with no open site."""
    site_clients: Ints
    """The offers' clients, sorted by site."""
    site_first: Ints
    """By site: where its entries in `site_clients` begin."""


def solve_splp(opening: Floats, client: Ints, site: Ints, price: Floats, budget: Budget) -> SplpResult:
    """Minimise the opening costs of the sites in use plus the prices of the chosen offers.

    Offer k serves `client[k]` from `site[k]` at `price[k]`. Clients count from 0, and each needs an offer.
    """
    if len(client) == 0:
        return SplpResult(choice=np.zeros(0, np.int64), cost=0.0, bound=0.0, status="optimal")
    offers, original = _sorted_offers(np.array(opening, float), np.asarray(client), np.asarray(site), price)
    # A client's dual value pays its offer's price, and the rest goes towards opening sites. Slack is what they lack.
    dual = offers.price[offers.first[:-1]]
    slack = offers.opening.copy()
    _dual_ascent(offers, dual, slack)
    is_open = slack <= TOLERANCE * offers.opening
    _search(offers, is_open, float(dual.sum()), budget.share(0.4))
    choice = _choose(offers, is_open)
    bound = _prove(offers, choice, dual, slack, budget)
    cost = _cost(offers, choice)
    if _meets(cost, bound):
        return SplpResult(choice=original[choice], cost=cost, bound=cost, status="optimal")
    return SplpResult(choice=original[choice], cost=cost, bound=bound, status="feasible")


def warm_up() -> None:
    """Compile or load the kernels."""
    solve_splp(np.ones(2), np.zeros(2, np.int64), np.arange(2), np.ones(2), Budget(iterations=1))


def _meets(cost: float, bound: float) -> bool:
    return cost - bound <= TOLERANCE * max(1.0, abs(cost))


def _cost(offers: _Offers, choice: Ints) -> float:
    return float(offers.price[choice].sum() + offers.opening[np.unique(offers.site[choice])].sum())


def _sorted_offers(opening: Floats, client: Ints, site: Ints, price: Floats) -> tuple[_Offers, Ints]:
    """Return the offers that can be in an optimum, and where each stood in the input."""
    price = np.asarray(price, float)
    alone = np.full(client.max() + 1, np.inf)
    np.minimum.at(alone, client, price + opening[site])
    if not np.isfinite(alone).all() or not (np.isfinite(opening) & (opening >= 0)).all():
        raise ValueError("every client needs an offer, and opening costs must be finite and not negative")
    kept = np.flatnonzero(price <= alone[client])
    kept = kept[np.lexsort((price[kept], client[kept]))]
    # A client's dearer offer from the same site would count twice in the dual.
    _, cheapest = np.unique(client[kept].astype(np.int64) * len(opening) + site[kept], return_index=True)
    kept = kept[np.sort(cheapest)]
    client = client[kept].astype(np.int64)
    site = site[kept].astype(np.int64)
    by_site = np.argsort(site, kind="stable")
    offers = _Offers(
        opening=opening,
        client=client,
        site=site,
        price=price[kept],
        first=np.searchsorted(client, np.arange(len(alone) + 1)),
        alone=alone,
        site_clients=client[by_site],
        site_first=np.searchsorted(site[by_site], np.arange(len(opening) + 1)),
    )
    return offers, kept


@entry
def _dual_ascent(offers: _Offers, dual: Floats, slack: Floats) -> None:
    """Raise each client's dual value, one price level a turn, until a site that it pays for is paid in full."""
    rising = True
    while rising:
        rising = False
        for client in range(len(dual)):
            offer = offers.first[client]
            end = offers.first[client + 1]
            rise = np.inf
            while offer < end and offers.price[offer] <= dual[client]:
                rise = min(rise, slack[offers.site[offer]])
                offer += 1
            if offer < end and offers.price[offer] - dual[client] < rise:
                rise = offers.price[offer] - dual[client]
                dual[client] = offers.price[offer]
                rising = True
            else:
                dual[client] += rise
            for paid in range(offers.first[client], offer):
                slack[offers.site[paid]] -= rise


@inner
def _count_client(offers: _Offers, is_open: Bools, change: Floats, client: int, sign: float) -> int:
    """Add a client's part to `change`, or with a sign of -1 take it out. Return about the offers looked at.

    `change` holds, for each site, what would be added to the cost if that site alone were flipped: opened or closed.
    """
    first = offers.first[client]
    end = offers.first[client + 1]
    best = first
    while best < end and not is_open[offers.site[best]]:
        best += 1
    second = best + 1
    while second < end and not is_open[offers.site[second]]:
        second += 1
    pays = offers.price[best] if best < end else offers.alone[client]
    for cheaper in range(first, best):
        change[offers.site[cheaper]] += sign * (offers.price[cheaper] - pays)
    if best < end:
        would_pay = offers.price[second] if second < end else offers.alone[client]
        change[offers.site[best]] += sign * (would_pay - pays)
    return int(second - first + 4)


@entry
def _count_all(offers: _Offers, is_open: Bools, change: Floats) -> None:
    for client in range(len(offers.alone)):
        _count_client(offers, is_open, change, client, 1.0)


@inner
def _count_site(offers: _Offers, is_open: Bools, change: Floats, site: int, sign: float) -> int:
    """Do the same for all the clients of a site."""
    work = 0
    for index in range(offers.site_first[site], offers.site_first[site + 1]):
        work += _count_client(offers, is_open, change, offers.site_clients[index], sign)
    return work


@inner
def _flip(offers: _Offers, is_open: Bools, change: Floats, site: int) -> int:
    """Open a closed site or close an open one, keep `change` up to date, and return the work that this took."""
    work = len(change) + _count_site(offers, is_open, change, site, -1.0)
    change[site] += offers.opening[site] * (2 if is_open[site] else -2)
    is_open[site] = not is_open[site]
    return work + _count_site(offers, is_open, change, site, 1.0)


@inner
def _steepest(change: Floats, barred: int) -> int:
    """Return the site whose flip saves most, or NO_SITE if none saves anything."""
    best = NO_SITE
    least = -LEAST_GAIN
    for site in range(len(change)):
        if change[site] < least and site != barred:
            best = site
            least = change[site]
    return best


@entry
def _kick(offers: _Offers, is_open: Bools, change: Floats, kicks: Ints, trail: Ints, work: int) -> tuple[int, int]:
    """For each row of `kicks`, flip its sites, then others while that pays, and undo it all if the whole lost.

    Stop after so much `work`. Return the rows done, and the last one that gained or else -1.
    """
    gained = -1
    for row in range(len(kicks)):
        total = 0.0
        flips = 0
        while flips < len(trail):
            site = kicks[row, flips] if flips < kicks.shape[1] else NO_SITE
            if site == NO_SITE:
                # The first site may not flip back, so that the descent tries to swap it for another.
                site = _steepest(change, kicks[row, 0])
            if site == NO_SITE:
                break
            total += change[site]
            work -= _flip(offers, is_open, change, site)
            trail[flips] = site
            flips += 1
        if total > LEAST_GAIN:
            for flip in range(flips):
                work -= _flip(offers, is_open, change, trail[flip])
        if total < -LEAST_GAIN:
            gained = row
        if work <= 0:
            return row + 1, gained
    return len(kicks), gained


def _search(offers: _Offers, is_open: Bools, bound: float, budget: Budget) -> None:
    """Improve `is_open` by an iterated local search that adds, drops and swaps sites."""
    sites = len(is_open)
    random = np.random.default_rng(budget.seed)
    change = np.where(is_open, -offers.opening, offers.opening)
    _count_all(offers, is_open, change)
    trail = np.zeros(2 * sites + SITES_PER_KICK, np.int64)
    # A kick of no site is a plain descent.
    _kick(offers, is_open, change, np.full((1, 1), NO_SITE), trail, 1)
    if _meets(_cost(offers, _choose(offers, is_open)), bound):
        return
    fruitless = 0
    rounds = 0
    while fruitless < PATIENCE * sites and not budget.spent and rounds != budget.iterations:
        # Each kick flips any site, then perhaps an open one, then perhaps any other.
        kicks = random.integers(sites, size=(KICKS_AT_ONCE, SITES_PER_KICK))
        kicks[:, 1] = random.choice(np.append(np.flatnonzero(is_open), NO_SITE), KICKS_AT_ONCE)
        kicks[np.arange(SITES_PER_KICK) > random.integers(SITES_PER_KICK, size=(KICKS_AT_ONCE, 1))] = NO_SITE
        done, gained = _kick(offers, is_open, change, kicks, trail, OFFERS_PER_MS)
        fruitless = fruitless + done if gained < 0 else done - gained
        rounds += 1


def _choose(offers: _Offers, is_open: Bools) -> Ints:
    """Give each client its cheapest open offer. A client with none opens the site that serves it cheapest."""
    full_price = offers.price + np.where(is_open, 0.0, offers.opening)[offers.site]
    cheapest = np.flatnonzero(full_price == np.minimum.reduceat(full_price, offers.first[:-1])[offers.client])
    return cheapest[np.searchsorted(cheapest, offers.first[:-1])]


def _prove(offers: _Offers, choice: Ints, dual: Floats, slack: Floats, budget: Budget) -> float:
    """Improve `choice` in HiGHS, the smallest component first, and return the bound."""
    # Sites that share a client are in one component.
    component_of_site = components(len(slack), offers.site[choice][offers.client], offers.site)
    count = int(component_of_site.max()) + 1
    component_of_client = component_of_site[offers.site[choice]]
    component_of_offer = component_of_site[offers.site]
    used = np.unique(offers.site[choice])
    bounds = np.bincount(component_of_client, dual, count)
    costs = np.bincount(component_of_client, offers.price[choice], count)
    costs += np.bincount(component_of_site[used], offers.opening[used], count)

    # An offer whose reduced cost exceeds the gap is in no better answer.
    reduced_cost = np.maximum(offers.price - dual[offers.client], 0) + slack[offers.site]
    useful = reduced_cost <= (costs - bounds)[component_of_offer]
    useful[choice] = True
    sizes = np.bincount(component_of_offer[useful], minlength=count)
    smallest_first = np.argsort(sizes, kind="stable")
    unproved = [component for component in smallest_first if not _meets(costs[component], bounds[component])]
    allowance = budget.effort
    for done, component in enumerate(unproved):
        set_up_s = HIGHS_S + HIGHS_S_PER_OFFER * sizes[component]
        if set_up_s > min(allowance, budget.seconds):
            break
        allowance -= set_up_s
        share = budget.share(min(0.9, 3 * sizes[component] / sizes[unproved[done:]].sum()))
        among = np.flatnonzero(useful & (component_of_offer == component))
        bounds[component] = max(bounds[component], _solve_component(offers, among, choice, share))
    return float(bounds.sum())


def _solve_component(offers: _Offers, among: Ints, choice: Ints, budget: Budget) -> float:
    """Improve `choice` among some offers by the strong formulation, and return a bound for their clients."""
    sites, site = np.unique(offers.site[among], return_inverse=True)
    clients, client = np.unique(offers.client[among], return_inverse=True)
    rows = np.arange(len(among))
    taken = len(sites) + rows  # the offers' variables follow those of the sites
    programme = Programme(np.concatenate([offers.opening[sites], offers.price[among]]), whole=len(sites))
    # Each client takes one offer, and no offer is taken more than its site is open.
    programme.add_rows(client, taken, 1.0, low=1.0, high=1.0)
    programme.add_rows(np.tile(rows, 2), np.append(taken, site), np.repeat([1, -1], len(rows)), high=0.0)
    start = np.append(np.isin(sites, offers.site[choice[clients]]), np.isin(among, choice[clients])).astype(float)
    cost_before = _cost(offers, choice[clients])
    solution = programme.solve(budget, start)
    if solution.values is not None and solution.cost < cost_before:
        is_open = np.zeros(len(offers.opening), bool)
        is_open[sites] = solution.values[: len(sites)] > 0.5
        choice[clients] = _choose(offers, is_open)[clients]
    return _cost(offers, choice[clients]) if solution.proved else min(cost_before, solution.bound)
