"""The competition's instances and days, against the checker and the published results."""

import csv
import gzip
import json
import pickle

import numpy as np
import pytest

from locker_gym import InputError, LockerEnv
from locker_gym.evaluation.competition_checker import CheckedDay
from locker_gym.scenarios import competition_day, generate_waves, read_waves, replay_routes
from locker_gym.scenarios.replay import recorded_days
from tests.wave_instances import instance_text, write_instance


@pytest.fixture
def instance(tmp_path):
    return write_instance(tmp_path / "small.txt")


@pytest.mark.parametrize("number", [0, 1, 2])
def test_a_final_day_has_its_published_requests_and_the_winners_cost(real_data, number):
    folder = real_data / "euro_neurips"
    row = list(csv.DictReader((folder / "final_days.csv").read_text().splitlines()))[number]
    waves = json.loads(gzip.decompress((folder / "winner_routes.json.gz").read_bytes()))[row["day"]]
    trips = [trip for wave in waves.values() for trip in wave]
    path, seed = folder / "final" / row["instance"], int(row["seed"])
    scenario, checked = read_waves(path), CheckedDay(path, seed)
    day = competition_day(scenario, seed)
    assert len(day.orders) == int(row["requests"])
    assert day.orders.node.sum() == int(row["sum_of_places"])
    assert not checked.fault(trips)
    cost = replay_routes(LockerEnv(scenario), trips, day=day)["cost"]
    assert cost == checked.cost(trips) == int(row["Kleopatra"])


def test_the_environment_and_the_checker_agree_on_the_requests_and_on_any_trips(instance):
    rng, scenario, verdicts = np.random.default_rng(0), read_waves(instance), set()
    env = LockerEnv(scenario)
    for seed in range(12):
        day, checked = competition_day(scenario, seed), CheckedDay(instance, seed)
        ours = day.orders
        columns = ours.time, ours.node, ours.ready, ours.due, ours.demand, 60 * ours.service_min
        assert np.allclose(np.transpose(columns), list(checked.requests.values()))
        assert 100 < len(ours) < 200
        first, second, *alone = rng.permutation(list(checked.requests)).tolist()
        trips = [[first, second], *([one] for one in alone)]
        info, is_valid = replay_routes(env, trips, day=day), not checked.fault(trips)
        assert info["costs"]["driving"] == checked.cost(trips)
        assert (info["cost"] == checked.cost(trips)) == is_valid
        verdicts.add(is_valid)
    assert verdicts == {True, False}


def test_the_checker_refuses_a_lost_request_and_a_heavy_trip(instance):
    checked = CheckedDay(instance, 0)
    numbers = list(checked.requests)
    assert "each request once" in checked.fault([[one] for one in numbers[1:]])
    assert "too heavy" in checked.fault([numbers])


def test_only_the_orders_tell_two_seeds_apart(instance):
    scenario, problems = read_waves(instance), set()
    for seed in (473, 88):
        env, day = LockerEnv(scenario), competition_day(scenario, seed)
        env.reset(seed=0, options={"day": day})
        problems.add(pickle.dumps(env.problem))
        assert (day.key, day.traffic.key) == (0, 0)
    assert len(problems) == 1


def test_a_gzipped_file_from_windows_reads_the_same(instance):
    packed = instance.with_suffix(".txt.gz")
    packed.write_bytes(gzip.compress(instance_text().replace("\n", "\r\n").encode("utf-8-sig")))
    one, other = read_waves(instance), read_waves(packed)
    assert (one.name, one.fleet) == (other.name, other.fleet)
    assert np.array_equal(one.network.length_m, other.network.length_m)
    assert CheckedDay(packed, 1).requests == CheckedDay(instance, 1).requests


@pytest.mark.parametrize(
    ("line", "text", "cause"),
    [
        (3, "DIMENSION : many", "line 3: DIMENSION needs 1 whole number"),
        (3, "DIMENSION : 5000", "line 3: 5,000 nodes need"),
        (4, "", "it has no CAPACITY"),
        (7, "1 2 3", "line 7: EDGE_WEIGHT_SECTION needs 9 whole numbers"),
        (7, "", "line 5: EDGE_WEIGHT_SECTION has 8 lines, not 9"),
        (27, "2 31", "line 27: the demand is above CAPACITY"),
        (27, "2 -1", "line 27: DEMAND_SECTION allows no number below 0"),
        (27, "3 1", "line 27: list the nodes in order"),
        (36, "2", "line 36: the only depot must be node 1"),
        (50, "2 5000 4000", "line 50: the window ends before it begins"),
    ],
)
def test_a_bad_file_is_refused_with_its_line(instance, line, text, cause):
    lines = instance_text().split("\n")
    lines[line - 1] = text
    instance.write_text("\n".join(lines))
    with pytest.raises(InputError, match=f"small.txt.*{cause}"):
        read_waves(instance)


def test_a_seed_fixes_a_generated_instance_and_seeds_differ():
    one, again, other = map(generate_waves, (2_000_000, 2_000_000, 2_000_001))
    assert pickle.dumps(one) == pickle.dumps(again)
    assert one.network.n_nodes != other.network.n_nodes
    assert (one.order_model.out_s != one.order_model.back_s).mean() > 0.9


@pytest.mark.parametrize("scenario", ["bundled:waves", 2_000_000, 2_000_001])
def test_a_van_for_each_generated_order_is_in_time_and_costs_its_seconds(scenario):
    env = LockerEnv(generate_waves(scenario) if isinstance(scenario, int) else scenario)
    env.reset(seed=0)
    orders = len(env.day.orders)
    info = replay_routes(env, [[stop] for stop in range(1, orders + 1)])
    seconds = sum(leg.times[-1] - leg.times[0] for leg in env.history().legs)
    assert 400 < orders < 650
    assert info["cost"] == pytest.approx(seconds, abs=0.01)


def test_an_imported_folder_has_a_recorded_day_for_each_seed_in_order(cli, instance, tmp_path):
    keys = []
    for name, seeds in (("one", (473, 88)), ("other", (5, 5))):
        flags = [word for seed in seeds for word in ("--seed", seed)]
        assert cli("import", "waves", instance, *flags, "--out", tmp_path / name)[0] == 0
        days = recorded_days(tmp_path / name)
        for recorded, seed in zip(days, seeds, strict=True):
            checked = CheckedDay(instance, seed)
            trips = [[number] for number in checked.requests]
            info = replay_routes(LockerEnv(recorded.scenario), trips, day=recorded.day)
            assert info["cost"] == checked.cost(trips)
        keys.append([(recorded.date, recorded.day.key) for recorded in days])
    assert keys[0] == keys[1]
    assert cli("import", "waves", instance, "--out", tmp_path / "no days")[0] == 0
