"""Reading ``[traffic]``."""

from dataclasses import dataclass

from locker_gym.errors import InputError, did_you_mean
from locker_gym.limits import LIMITS
from locker_gym.mdp.settings import check_field

PROFILES = ("typical", "constant")


@dataclass(frozen=True)
class TrafficSettings:
    """The speeds of roads that have no records, and how all speeds are split into states."""

    profile: str = "typical"
    levels: int = 3
    noise: bool = True

    def __post_init__(self) -> None:
        if self.profile not in PROFILES:
            raise InputError(
                f'profile must be "typical" or "constant", not {self.profile!r}.'
                + did_you_mean(str(self.profile), PROFILES)
            )
        check_field(self, "levels", whole=True, least=1, most=LIMITS["levels"])
        if not isinstance(self.noise, bool):
            raise InputError(f"noise must be true or false, with no quotes, not {self.noise!r}.")
