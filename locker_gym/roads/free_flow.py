"""Roads with no congestion, against which its cost is measured."""

import numpy as np

from locker_gym.roads.traffic import TrafficModel

# Of a road's mean speeds over the day. The very highest would be an outlier in measured speeds.
_QUANTILE = 0.85


def free_flowing(traffic: TrafficModel) -> TrafficModel:
    """Each road keeps the speed of its quiet hours, all day and on every day."""
    speeds = np.quantile(traffic.mean_kmh, _QUANTILE, axis=0)
    return TrafficModel(speeds, levels=traffic.levels, noise=traffic.noise)
