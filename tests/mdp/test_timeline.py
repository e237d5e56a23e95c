"""A same-day episode read by the clock, against a day worked out on paper and the environment."""

import numpy as np
import pytest

from locker_gym import LockerEnv
from locker_gym.mdp.timeline import ParcelStatus, Timeline
from tests.drawing.episodes import CORNER, LEFT_WALKER, LOCKER, NEAR, NINE, RIGHT_WALKER, same_day
from tests.worlds import legal_action, random_scenario


@pytest.fixture(scope="module")
def timeline():
    return Timeline(same_day().history())


def test_a_trip_is_cut_into_what_the_van_did(timeline):
    first, second, third = timeline.trips(0)
    activities = [one for visit in first for one in visit.activities]
    assert [(kind, round(start - NINE), round(end - NINE)) for kind, start, end in activities] == [
        ("loading", 0, 120),
        ("driving", 120, 220),
        ("waiting", 220, 250),
        ("serving", 250, 300),
        ("driving", 300, 400),
        ("serving", 400, 450),
        ("driving", 450, 650),
    ]
    assert [visit.missed for visit in first] == [False, True, False]
    assert [[visit.handed_over for visit in trip] for trip in (first, second, third)] == [
        [(NEAR,), (), (CORNER,)],
        [(LEFT_WALKER,), ()],
        [(RIGHT_WALKER,), ()],
    ]


@pytest.mark.parametrize(
    ("seconds", "customer", "status", "locker", "misses", "late_s"),
    [
        (249, NEAR, ParcelStatus.ON_BOARD, None, 0, 0),
        (251, NEAR, ParcelStatus.DELIVERED, None, 0, 0),
        (399, CORNER, ParcelStatus.ON_BOARD, None, 0, 99),
        (649, CORNER, ParcelStatus.ON_BOARD, None, 1, 100),
        (651, CORNER, ParcelStatus.BROUGHT_BACK, None, 1, 100),
        (649, LEFT_WALKER, ParcelStatus.ON_SHELF, None, 0, 249),
        (1169, LEFT_WALKER, ParcelStatus.ON_BOARD, LOCKER, 0, 769),
        (2000, LEFT_WALKER, ParcelStatus.IN_LOCKER, LOCKER, 0, 770),
    ],
)
def test_a_parcel_changes_when_the_van_gets_there(
    timeline, seconds, customer, status, locker, misses, late_s
):
    parcel = timeline.parcels_at(NINE + seconds)[customer]
    assert (parcel.status, parcel.locker, parcel.misses) == (status, locker, misses)
    assert parcel.late_s == pytest.approx(late_s, abs=0.01)


def test_costs_accrue_by_the_second(timeline):
    paid = {part: cost for part, cost in timeline.costs_until(NINE + 500).items() if cost}
    expected = {"driving": 250 / 60 * 500, "service": 250 / 60 * 500, "late": 200 / 60 * 200}
    assert paid == pytest.approx(expected)


def random_play(seed):
    """The history at each decision of a random day in a random town, and the last ``info``."""
    rng = np.random.default_rng(seed)
    settings = {
        "chance": 0.9,
        "until": "10:00",
        "promise_min": 15,
        "out_chance": 0.4,
        "out_min": 10,
    }
    env = LockerEnv(random_scenario(rng).with_settings(orders=True, **settings))
    observation, _ = env.reset(seed=seed)
    histories, done = [env.history()], False
    while not done:
        observation, _, done, _, info = env.step(legal_action(rng, observation["action_mask"]))
        histories.append(env.history())
    return histories, info


@pytest.fixture(scope="module", params=range(20))
def played(request):
    return random_play(request.param)


def test_the_end_of_the_timeline_is_what_the_environment_counted(played):
    (*_, history), info = played
    timeline, state = Timeline(history), history.state
    costs = dict(zip(history.problem.cost_parts, state.costs, strict=True))
    assert timeline.costs_until(state.time) | {"penalty": 0} == pytest.approx(costs)
    parcels = timeline.parcels_at(state.time).values()
    counts = {
        "orders": len(parcels),
        "late_parcels": sum(parcel.late_s > 0 for parcel in parcels),
        "missed_attempts": sum(parcel.misses for parcel in parcels),
        "brought_back": sum(parcel.status is ParcelStatus.BROUGHT_BACK for parcel in parcels),
        "trips": sum(len(timeline.trips(vehicle)) for vehicle in range(len(state.fleet))),
    }
    assert counts == {name: info[name] for name in counts}
    assert sum(visit.missed for visit in timeline.visits) == info["missed_attempts"]


def test_looking_back_gives_what_was_known_then(played):
    histories, _ = played
    finished = Timeline(histories[-1])
    # The history of the last decision at a time lacks that decision, so look just before it.
    for history in histories:
        time, then = history.state.time - 0.001, Timeline(history)
        assert finished.parcels_at(time) == then.parcels_at(time)
        assert finished.costs_until(time) == pytest.approx(then.costs_until(time))


def test_an_episode_resumed_from_a_state_has_the_same_parcels(played):
    histories, _ = played
    resumed = LockerEnv(histories[0].problem)
    for history in histories[:-1:3]:
        resumed.reset(seed=0, options={"state": history.state})
        time = history.state.time
        assert Timeline(resumed.history()).parcels_at(time) == Timeline(history).parcels_at(time)
