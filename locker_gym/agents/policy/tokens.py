"""From observations to the network's inputs: a token for each open stop and working vehicle.

Times and costs are divided by the day's own mean distance from the depot, and no coordinate is
passed on, so the inputs are the same in any city's scale, orientation or currency.
"""

import math
from collections.abc import Container, Mapping
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from locker_gym.arrays import Array
from locker_gym.envs.observation import CUSTOMERS_PER_UNIT
from locker_gym.errors import InputError
from locker_gym.mdp.costs import service_cost, walking_cost

N_FEATURES = 37
N_PAIR_FEATURES = 4
_FAR = 8.0  # stands for "none" among scaled times


class Tokens(NamedTuple):
    """Token 0 is the deciding vehicle. Each row's real tokens come before its padding."""

    features: Tensor  # (batch, tokens, N_FEATURES)
    times: Tensor  # (batch, tokens, tokens)
    walks: Tensor  # (batch, tokens, tokens) true between a locker and a customer in its reach
    real: Tensor  # (batch, tokens) false for padding
    action: Tensor  # (batch, tokens) the stop that a token is, or is at
    legal: Tensor  # (batch, tokens) true for the stops that may be chosen


def check_observed(keys: Container[str]) -> None:
    if "stop_times" not in keys:
        raise InputError("The attention policy needs an environment with observe_stop_times=True.")


def as_tensors(observation: Mapping[str, Array]) -> dict[str, Tensor]:
    """An observation, or a batch of them, as a batch of tensors."""
    return {key: torch.from_numpy(np.atleast_2d(value)) for key, value in observation.items()}


def tokenize(observation: Mapping[str, Tensor]) -> Tokens:
    """``observation`` is a batch from environments made with ``observe_stop_times=True``."""
    check_observed(observation)
    seen = observation
    batch, n_stops = seen["open"].shape
    n_vehicles = seen["vehicle_load"].shape[1]
    rows = torch.arange(batch, device=seen["open"].device)[:, None]
    table = seen["stop_times"].view(batch, n_stops, n_stops)
    scale = ((table[:, 0, 1:] + table[:, 1:, 0]).mean(1, keepdim=True) / 4).clamp(min=1e-3)

    present = torch.cat([seen["vehicle_working"], seen["open"]], 1) > 0
    present[:, 0] = present[:, n_vehicles] = True
    order = torch.argsort(~present, dim=1, stable=True)[:, : int(present.sum(1).max())]
    real, is_vehicle = present.gather(1, order), order < n_vehicles
    vehicle = order.clamp(max=n_vehicles - 1)
    at_stop = (seen["vehicle_stop"] * n_stops).round().long().gather(1, vehicle)
    stop = torch.where(is_vehicle, at_stop, order - n_vehicles)
    is_stop = real & ~is_vehicle
    is_depot = is_stop & (stop == 0)

    def of_stop(key: str) -> Tensor:
        return seen[key].gather(1, stop)

    def of_vehicle(key: str) -> Tensor:
        return seen[key].gather(1, vehicle) * is_vehicle

    is_locker = is_stop & (of_stop("is_locker") > 0)
    is_customer = is_stop & ~is_depot & ~is_locker
    legal = is_stop & (of_stop("action_mask") > 0)
    from_here = of_stop("travel_time") / scale
    times = table[rows[:, :, None], stop[:, :, None], stop[:, None, :]] / scale[:, :, None]
    times[:, 0] = from_here
    to_depot, from_depot = table[rows, stop, 0] / scale, table[rows, 0, stop] / scale

    home_s, locker_s, reload_s, time_cost, overtime_cost, walk_cost = seen["rates"].split(1, 1)
    time_of_day, shift_left, _, loads_left = seen["clock"].split(1, 1)
    place, radius = torch.stack([of_stop("x"), of_stop("y")], 2), of_stop("walk_radius")
    apart = torch.cdist(place, place, compute_mode="donot_use_mm_for_euclid_dist")
    may_walk = is_customer & (radius >= 0)
    reaches = is_locker[:, :, None] & may_walk[:, None, :] & (apart <= radius[:, :, None])
    rates: Any = SimpleNamespace(per_second=time_cost, walk_per_metre=walk_cost[:, :, None])
    home_cost = service_cost(rates, home_s)
    walk_saves = (home_cost[:, :, None] - walking_cost(rates, apart)) * reaches
    parcels = of_stop("parcels") * is_stop
    in_reach = (reaches * parcels[:, None, :]).sum(2)
    served = of_stop("customers") * CUSTOMERS_PER_UNIT
    saving_now = (served * home_cost - of_stop("stop_cost")) * is_locker

    others = (is_stop & ~is_depot)[:, None, :] & ~diagonal(real)
    padded = torch.nn.functional.pad(times.masked_fill(~others, _FAR), (0, 1), value=_FAR)
    neighbours = padded.topk(3, dim=2, largest=False).values
    other_vehicles = (real & is_vehicle & (order > 0))[:, :, None]
    from_others = times.masked_fill(~other_vehicles, _FAR).amin(1)
    nearest_legal = from_here.masked_fill(~legal | is_depot, _FAR).amin(1, keepdim=True)

    own_load, load = seen["vehicle_load"][:, :1], of_vehicle("vehicle_load")
    fleet_load = (seen["vehicle_load"] * seen["vehicle_working"]).sum(1, keepdim=True)
    parcel = (loads_left / is_customer.sum(1, keepdim=True).clamp(min=1)).clamp(min=1e-3)
    angle = 2 * math.pi * time_of_day
    columns = [
        *(is_vehicle, order == 0, is_depot, is_locker, legal, is_vehicle & (stop == 0)),
        *(from_here / 2, to_depot / 2, from_depot / 2, _soft(from_others)),
        _soft(2 * (from_here - nearest_legal)),
        (from_here + to_depot - to_depot[:, :1]) / 2,
        *_soft(2 * neighbours).unbind(2),
        2 * parcels,
        2 * in_reach,
        _soft(in_reach / parcel / 2),
        _soft(saving_now / scale),
        _soft((walk_saves.sum(2) - service_cost(rates, locker_s) * is_locker) / scale),
        reaches.any(1),
        _soft(walk_saves.amax(1) / scale),
        2 * load,
        _soft(load / parcel / 2),
        _soft(of_vehicle("vehicle_wait") / scale),
        _soft(of_vehicle("vehicle_reload") * service_cost(rates, reload_s) / scale),
        # The same for every token.
        2 * own_load,
        _soft((own_load - parcels) / parcel / 2),
        _soft(loads_left),
        _soft(3 * (fleet_load - loads_left)),
        _soft(service_cost(rates, reload_s) / scale),
        _soft(home_s / scale),
        shift_left.div(scale).clamp(0, 4) / 2,
        _soft(overtime_cost),
        torch.sin(2 * angle),
        torch.cos(2 * angle),
        _soft(is_stop.sum(1, keepdim=True) / 8),
    ]
    features = torch.stack([column.float().expand(real.shape) for column in columns], 2)
    return Tokens(features, times, reaches | reaches.transpose(1, 2), real, stop, legal)


def pair_features(tokens: Tokens) -> Tensor:
    """(batch, N_PAIR_FEATURES, tokens, tokens)."""
    there, back = tokens.times, tokens.times.transpose(1, 2)
    both_ways = there + back
    return torch.stack([both_ways / 2, there - back, torch.log(both_ways + 0.2), tokens.walks], 1)


def diagonal(real: Tensor) -> Tensor:
    return torch.eye(real.shape[1], dtype=torch.bool, device=real.device)


def _soft(values: Tensor) -> Tensor:
    """Linear near 0 and logarithmic far from it, so that no city's extremes swamp the rest."""
    return torch.asinh(values)
