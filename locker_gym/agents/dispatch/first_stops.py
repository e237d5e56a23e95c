"""What the rest of a trip costs after each stop that the deciding vehicle could drive to next."""

import numpy as np

from locker_gym.agents.dispatch.model import DispatchModel, home_cost, start_from
from locker_gym.agents.dispatch.plans import DayPlan, copy_plan
from locker_gym.agents.dispatch.search import SearchScratch, improve
from locker_gym.arrays import Array
from locker_gym.jit import kernel
from locker_gym.mdp import actions, costs
from locker_gym.mdp.records import DEPOT, OPEN


@kernel
def price_first_stops(
    model: DispatchModel,
    plan: DayPlan,
    trial: DayPlan,
    scratch: SearchScratch,
    effort: float,
    temperature: float,
    prices: Array,
) -> None:
    """Fill the (stops,) ``prices``, with NaN for stops that are illegal or that load.

    Only the parcels on board are planned, and afterwards the model has to be read again.
    """
    episode, parcels = model.episode, model.parcels
    number = episode.tally.vehicle
    origin, row = model.origins[number], len(episode.stops) + number
    for customer in range(1, len(parcels)):
        parcels[customer].is_planned &= parcels[customer].vehicle == number
    improve(model, plan, scratch, 2 * effort, temperature)
    for stop in range(len(prices)):
        is_visit = actions.is_legal(episode, stop) and not actions.is_on_shelf(episode, stop)
        prices[stop] = origin.time + model.leg_s[row, stop] if is_visit else np.nan
        scratch.first_legs[stop] = model.leg_cost[row, stop]
    leaves = origin.time
    for stop in range(len(prices)):
        if np.isnan(prices[stop]):
            continue
        time, cost = _visit(model, stop, prices[stop])
        origin.time = time + episode.stops[stop].service_s
        cost += costs.overtime_cost(
            episode.parameters, costs.shift_end(episode), leaves, origin.time
        )
        start_from(model, number, stop)
        copy_plan(trial, plan)
        prices[stop] = (
            scratch.first_legs[stop] + cost + improve(model, trial, scratch, effort, temperature)
        )
        for customer in range(1, len(parcels)):
            parcels[customer].is_planned = actions.is_on_board(episode, customer)


@kernel
def _visit(model: DispatchModel, stop: int, arrival: float) -> tuple[float, float]:
    """Take a stop's parcels out of the model. Returns when the visit starts, and what they cost."""
    episode, parcels, parameters = model.episode, model.parcels, model.episode.parameters
    cost = 0.0
    if stop == DEPOT:
        for customer in range(1, len(parcels)):
            cost += parameters.redelivery * parcels[customer].is_planned
            parcels[customer].is_planned = False
        return arrival, cost
    if not actions.is_locker(episode, stop):
        time, parcels[stop].is_planned = max(arrival, parcels[stop].ready), False
        cost = costs.service_cost(parameters, time - arrival) + home_cost(model, stop, time)
        return time, cost + _lateness(model, stop, time)
    actions.locker_intake(episode, stop, True)
    for customer in range(1, len(parcels)):
        if parcels[customer].is_planned and episode.served_by[customer] == stop:
            episode.served_by[customer], parcels[customer].is_planned = OPEN, False
            cost += costs.walking_cost(parameters, actions.walk_m(episode.stops, customer, stop))
            cost += _lateness(model, customer, arrival)
    return arrival, cost


@kernel
def _lateness(model: DispatchModel, customer: int, time: float) -> float:
    due = model.parcels[customer].due
    return float(costs.lateness_cost(model.episode.parameters, due, time)) if time > due else 0.0
