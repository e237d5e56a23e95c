"""The typical profile against the figures that it stands for."""

import dataclasses
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from locker_gym.roads.days import SimulatedDay
from locker_gym.roads.network import Network
from locker_gym.roads.typical import typical_traffic

DAYTIME = slice(9 * 12, 21 * 12)


def line(roads, streets=(), limit=50, spacing_m=100):
    node = np.arange(roads + 1)
    return Network(
        node * spacing_m, node * 0, node[:-1], node[1:], spacing_m, limit, streets=tuple(streets)
    )


@pytest.fixture(scope="module")
def network():
    return line(4000, [f"street {number}" for number in range(4000)])


def spread(values):
    return np.percentile(values, [10, 50, 90])


def hourly(mean):
    return mean.reshape(24, 12, -1).mean(axis=1) / mean[DAYTIME].mean(axis=0)


def test_roads_differ_as_measured_ones_do(network):
    model = typical_traffic(network)
    assert model.mean_kmh.shape == (288, 4000)
    assert spread(model.mean_kmh[DAYTIME].mean(axis=0)) == pytest.approx([17.6, 24.1, 35.7], 0.08)
    assert spread(model.deviation_kmh / model.mean_kmh) == pytest.approx([0.07, 0.14, 0.26], 0.05)
    assert spread(hourly(model.mean_kmh)[18]) == pytest.approx([0.71, 0.88, 0.99], abs=0.015)


def test_the_day_has_the_shape_of_real_records(network, real_data):
    records = pd.read_csv(real_data / "daejeon_corridor" / "speeds.csv.gz", parse_dates=["time"])
    records = records[records.time.dt.day_of_week < 5]
    real = records.pivot_table("speed_kmh", records.time.dt.hour, "road")
    real = (real / real.loc[9:20].mean()).mean(axis=1)
    ours = hourly(typical_traffic(network).mean_kmh).mean(axis=1)
    assert ours == pytest.approx(real.to_numpy(), abs=0.03)


def test_simulated_speeds_ten_minutes_apart_correlate_as_measured(network):
    model = typical_traffic(network)
    speeds = SimulatedDay(0).speeds_from(network, model, 9 * 3600, 144)
    scores = (speeds - model.mean_kmh[DAYTIME]) / model.deviation_kmh[DAYTIME]
    assert np.corrcoef(scores[2:].ravel(), scores[:-2].ravel())[0, 1] == pytest.approx(0.34, 0.02)


def test_the_pieces_of_a_street_are_alike_in_any_order():
    streets = ["대덕대로", "Main", "대덕대로", "Main"]
    mean = typical_traffic(line(4, streets)).mean_kmh
    assert (mean[:, :2] == mean[:, 2:]).all()
    assert (mean[:, 0] != mean[:, 1]).all()
    assert (typical_traffic(line(4, streets[::-1])).mean_kmh == mean[:, ::-1]).all()


@pytest.mark.parametrize(("name", "stretches"), [("", 67), ("-", 67), ("Ring Road", 10)])
def test_nameless_and_endless_streets_are_cut_into_stretches(name, stretches):
    noon = typical_traffic(line(400, [name] * 400)).mean_kmh[144]
    assert len(np.unique(noon)) == np.count_nonzero(np.diff(noon)) + 1 == stretches


@pytest.mark.parametrize("limit", [5, 30, 50, 110])
def test_speeds_stay_in_reach_of_the_limit(network, limit):
    mean = typical_traffic(dataclasses.replace(network, speed_kmh=limit)).mean_kmh
    assert 0.1 * limit < mean.min() < mean.max() <= limit + 10


def test_a_fresh_process_gets_the_pinned_speeds_without_heavy_imports():
    """Shipped weights and reference scores rest on these numbers."""
    code = """
import sys
from locker_gym.roads.network import Network
from locker_gym.roads.typical import typical_traffic
network = Network([0, 900], [0, 0], [0, 1], [1, 0], 900, 50, streets=("Main", ""))
assert not {"pandas", "scipy.stats"} & set(sys.modules)
print(*typical_traffic(network).mean_kmh[220])
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert list(map(float, printed.split())) == pytest.approx([19.12234, 18.860895], 1e-6)
