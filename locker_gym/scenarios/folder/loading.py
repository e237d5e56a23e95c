"""Reading a scenario folder."""

from typing import NamedTuple

from locker_gym.errors import InputError
from locker_gym.files import PathLike
from locker_gym.mdp.settings import Costs, Fleet, Service
from locker_gym.mdp.stops import RandomStops, Stops
from locker_gym.scenarios.faults import Faults
from locker_gym.scenarios.folder.manifest import Manifest
from locker_gym.scenarios.folder.network_tables import Streets, read_streets
from locker_gym.scenarios.folder.random_stops import read_random_stops
from locker_gym.scenarios.folder.stop_table import read_stops
from locker_gym.scenarios.folder.traffic_settings import base_traffic, fit_records
from locker_gym.scenarios.scenario import Scenario


class ReadFolder(NamedTuple):
    """A scenario, with where its speeds came from and, if from records, how well they cover it."""

    scenario: Scenario
    traffic_source: str
    fit_summary: str


def load_scenario(path: PathLike) -> Scenario:
    """Read a scenario folder.

    Raises:
        InputError: listing every fault found, each with its file, row and remedy.
    """
    return read_folder(path).scenario


def read_folder(path: PathLike, *, warn: bool = True) -> ReadFolder:
    """``load_scenario``, with an account of the traffic."""
    faults = Faults()
    manifest = Manifest(path, faults)
    fleet = manifest.settings("fleet", Fleet)
    service = manifest.settings("service", Service)
    costs = manifest.settings("costs", Costs)
    streets = read_streets(manifest)
    stops = _stops(manifest, streets, fleet)
    traffic, source = base_traffic(manifest, streets)
    network = streets.network
    fit = fit_records(manifest, network, traffic)
    if not warn:
        faults.doubts.clear()
    faults.settle()
    assert network is not None and traffic is not None and stops is not None
    traffic, fit_summary = (fit.model, fit.summary()) if fit else (traffic, "")
    folder = manifest.folder.resolve()
    try:
        scenario = Scenario(network, traffic, stops, fleet, service, costs, manifest.name, folder)
    except InputError as error:  # what only the parts together can show
        raise type(error)(f"{manifest.place('files')}: {error}") from error
    if warn and (usable := int(scenario.usable_nodes.sum())) < network.n_nodes / 2:
        faults.doubts.append(
            f"{manifest.file('roads')}: only {usable:,} of the {network.n_nodes:,} nodes have a "
            "way from the depot and back. Check that each two-way street has a row for each "
            "direction."
        )
        faults.settle()
    return ReadFolder(scenario, source, fit_summary)


def _stops(manifest: Manifest, streets: Streets, fleet: Fleet) -> Stops | RandomStops | None:
    if "stops" not in manifest.table("files"):
        if "random_stops" not in manifest and (manifest.folder / "stops.csv").is_file():
            manifest.faults.doubts.append(
                f"{manifest.place('files')}: stops.csv is not named, so the stops are random. "
                'To use it, add stops = "stops.csv" under [files].'
            )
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
