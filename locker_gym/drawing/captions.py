"""The figures beside a map, in words."""

from locker_gym.clock import INSTANT_S
from locker_gym.drawing.scene import Scene
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.mdp.timeline import ParcelStatus
from locker_gym.wording import counted


def van_activity(scene: Scene, state: State, number: int) -> str:
    """What a van is doing. In the paper's problem, whose parcels are alike, it has its load."""
    vehicle, now = state.fleet[number], state.time + INSTANT_S
    place = "depot" if vehicle.target == DEPOT else f"stop {vehicle.target}"
    if vehicle.retired:
        return "done"
    if not scene.problem.orders:
        return f"{'to' if vehicle.driving else 'at'} {place}, load {vehicle.load:,}"
    if vehicle.driving:
        return f"{'loading for' if now < vehicle.departure else 'to'} {place}"
    return f"{'waiting at' if now < vehicle.not_before else 'at'} {place}"


def fleet_activity(scene: Scene) -> str:
    out = sum(not van.parked for van in scene.vans)
    trips = sum(len(van.trips) for van in scene.vans)
    return f"{counted(out, 'van')} out, {counted(trips, 'trip')} done"


def orders_delivered(scene: Scene) -> str:
    delivered = scene.customers(ParcelStatus.DELIVERED, ParcelStatus.IN_LOCKER)
    return f"{len(delivered):,} of {len(scene.parcels):,} delivered"


def setbacks(scene: Scene) -> list[str]:
    """The counts of late parcels, of missed attempts and of parcels brought back."""
    parcels = scene.parcels.values()
    return [
        f"{sum(parcel.late_s > 0 for parcel in parcels):,} late",
        f"{sum(parcel.misses for parcel in parcels):,} missed",
        f"{len(scene.customers(ParcelStatus.BROUGHT_BACK)):,} brought back",
    ]
