"""Reading a scenario folder."""

from locker_gym.files import PathLike
from locker_gym.mdp.settings import Costs, Fleet, Service
from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.roads.traffic import TrafficModel
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.folder.network_tables import Streets, read_streets
from locker_gym.scenarios.folder.random_stops import read_random_stops
from locker_gym.scenarios.folder.stop_table import read_stops
from locker_gym.scenarios.folder.traffic_settings import TrafficSettings
from locker_gym.scenarios.scenario import Scenario


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario folder.

    Raises:
        InputError: listing every fault found, each with its file, row and remedy.
    """
    faults = Faults()
    manifest = Manifest(path, faults)
    fleet = manifest.settings("fleet", Fleet)
    service = manifest.settings("service", Service)
    costs = manifest.settings("costs", Costs)
    settings = manifest.settings("traffic", TrafficSettings)
    streets = read_streets(manifest)
    stops = _stops(manifest, streets, fleet)
    faults.settle()
    assert streets.network is not None and stops is not None
    traffic = _base_traffic(streets, settings)
    folder = manifest.folder.resolve()
    return Scenario(streets.network, traffic, stops, fleet, service, costs, manifest.name, folder)


def _stops(manifest: Manifest, streets: Streets, fleet: Fleet) -> Stops | RandomStops | None:
    if "stops" not in manifest.table("files"):
        return read_random_stops(manifest, streets)
    if "random_stops" in manifest:
        cause = "there is both a stops file and [random_stops]. Remove one."
        manifest.fault("files", "stops", cause)
    # A faulty capacity has fallen back to the default, which says nothing about the demands.
    sound = manifest.table("fleet").get("capacity", fleet.capacity) == fleet.capacity
    with manifest.faults.caught():
        capacity = fleet.capacity if sound else None
        path = manifest.file("stops")
        return read_stops(path, streets, capacity, manifest.faults, manifest.hints)
    return None


def _base_traffic(streets: Streets, settings: TrafficSettings) -> TrafficModel:
    network, levels, noise = streets.network, settings.levels, settings.noise
    assert network is not None
    if settings.profile == "typical":
        from locker_gym.roads.typical import typical_traffic

        return typical_traffic(network, levels=levels, noise=noise)
    deviation = 0.0 if streets.deviation_kmh is None else streets.deviation_kmh
    correlation = 0.0 if streets.correlation is None else streets.correlation
    return TrafficModel(network.speed_kmh, deviation, correlation, levels=levels, noise=noise)
