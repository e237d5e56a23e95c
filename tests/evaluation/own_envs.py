"""Environments as a researcher would write them."""

import gymnasium as gym

from locker_gym import LockerEnv, Stops
from locker_gym.envs.wrappers import KeepKeys, ReweightCosts

CITY = "LockerGym/City30-v0"
SMALL = {"customers": 6, "lockers": 2, "vehicles": 2}


def reweighted(**options):
    return ReweightCosts(gym.make(CITY, **SMALL | options), driving=3, service=0)


def narrowed(**options):
    env = gym.make(CITY, **SMALL | options)
    return gym.wrappers.FlattenObservation(KeepKeys(env, ["travel_time"]))


class Eastern(LockerEnv):
    """Every stop but the depot is in the eastern half of the city, and the lockers stay."""

    def draw_stops(self, generator):
        scenario, network = self.scenario, self.scenario.network
        (east,) = (scenario.usable_nodes & (network.x > network.x.mean())).nonzero()
        homes = generator.choice(east, scenario.n_customers)
        nodes = [scenario.depot_node, *homes, *east[: scenario.n_lockers]]
        return Stops(nodes, network.x[nodes], network.y[nodes], scenario.n_customers)


gym.register("Tests/Eastern-v0", Eastern, kwargs={"scenario": "bundled:city30", **SMALL})


class Tolled(LockerEnv):
    """Stands in for a cost part and a count that the tables have never heard of."""

    def summary(self):
        summary = super().summary()
        summary["costs"]["road_tolls"] = tolls = summary["distance_m"] / 10
        return summary | {"cost": summary["cost"] + tolls, "toll_gates": 7}
