"""The figures beside a map, in words."""

from locker_gym.clock import INSTANT_S
from locker_gym.drawing.scene import SameDayScene
from locker_gym.mdp.records import DEPOT
from locker_gym.mdp.state import State
from locker_gym.mdp.timeline import ParcelStatus
from locker_gym.wording import counted


def van_status(state: State, number: int) -> str:
    vehicle = state.fleet[number]
    if vehicle.retired:
        return "done"
    return f"{'to' if vehicle.driving else 'at'} {_place(vehicle.target)}, load {vehicle.load:,}"


def van_activity(state: State, number: int) -> str:
    """What a van is doing in same-day delivery."""
    vehicle, now = state.fleet[number], state.time + INSTANT_S
    if vehicle.retired:
        return "done"
    if vehicle.driving:
        return f"{'loading for' if now < vehicle.departure else 'to'} {_place(vehicle.target)}"
    return f"{'waiting at' if now < vehicle.not_before else 'at'} {_place(vehicle.target)}"


def fleet_activity(scene: SameDayScene) -> str:
    out = sum(not van.parked for van in scene.vans)
    trips = sum(len(van.trips) for van in scene.vans)
    return f"{counted(out, 'van')} out, {counted(trips, 'trip')} done"


def orders_delivered(scene: SameDayScene) -> str:
    delivered = scene.customers(ParcelStatus.DELIVERED, ParcelStatus.IN_LOCKER)
    return f"{len(delivered):,} of {len(scene.parcels):,} delivered"


def setbacks(scene: SameDayScene) -> list[str]:
    """The counts of late parcels, of missed attempts and of parcels brought back."""
    parcels = scene.parcels.values()
    return [
        f"{sum(parcel.late_s > 0 for parcel in parcels):,} late",
        f"{sum(parcel.misses for parcel in parcels):,} missed",
        f"{len(scene.customers(ParcelStatus.BROUGHT_BACK)):,} brought back",
    ]


def _place(stop: int) -> str:
    return "depot" if stop == DEPOT else f"stop {stop}"
