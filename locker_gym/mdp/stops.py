"""The depot, the customers and the locker candidates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from locker_gym.arrays import Array, Immutable, frozen
from locker_gym.errors import InputError
from locker_gym.limits import check_size
from locker_gym.mdp.settings import check_field


@dataclass(frozen=True, eq=False, repr=False)
class Stops(Immutable):
    """Stop 0 is the depot, 1 to C are the customers, and the rest are locker candidates.

    Every array has shape (stops,); a single value stands for all of them.

    Attributes:
        node: the number of the road node that the stop is served from.
        x, y: position in metres, from which walks are measured.
        n_customers: C.
        demand: a customer's parcels; 0 at other stops.
        home_only: true for customers who are never sent to a locker.
        capacity, fee, radius_m: a locker's own terms. NaN means no limit on parcels, the
            scenario's ``locker_fee`` and its ``walk_radius_m``.
        names: the user's names; the stop numbers, as text, by default.
    """

    node: Array
    x: Array
    y: Array
    n_customers: int
    demand: Any = 1
    home_only: Any = False
    capacity: Any = np.nan
    fee: Any = np.nan
    radius_m: Any = np.nan
    names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        size = len(self.node)
        if not 1 <= self.n_customers < size:
            raise InputError("Stops need a depot and at least one customer.")
        check_size("customers", self.n_customers)
        check_size("lockers", self.n_lockers)
        self._freeze("node", np.int32, size)
        self._freeze("x", np.float64, size)
        self._freeze("y", np.float64, size)
        self._freeze("home_only", np.bool_, size)
        demand = self._freeze("demand", np.int32, size)
        self._refuse("demand", demand < 0, "is negative")
        is_customer = np.isin(np.arange(size), self.customers)
        object.__setattr__(self, "demand", frozen(demand * is_customer, np.int32))
        for name in ("capacity", "fee", "radius_m"):
            if np.shape(getattr(self, name)) not in ((), (size,)):
                raise InputError(f"Stops.{name} needs one value, or one for each of {size} stops.")
            values = frozen(np.broadcast_to(getattr(self, name), size), np.float64)
            self._refuse(name, (values < 0) | np.isinf(values), "is negative or infinite")
            object.__setattr__(self, name, values)
        names = tuple(map(str, self.names if len(self.names) else range(size)))
        if len(names) != size:
            raise InputError(f"Stops.names has {len(names)} entries, not {size}.")
        object.__setattr__(self, "names", names)

    def __len__(self) -> int:
        return len(self.node)

    @property
    def n_lockers(self) -> int:
        return len(self) - 1 - self.n_customers

    @property
    def customers(self) -> range:
        """The customers' stop numbers."""
        return range(1, self.n_customers + 1)

    @property
    def lockers(self) -> range:
        """The lockers' stop numbers."""
        return range(self.n_customers + 1, len(self))

    def first(self, customers: int, lockers: int) -> "Stops":
        """The depot with only the first so many customers and lockers."""
        if customers > self.n_customers or lockers > self.n_lockers:
            raise InputError(
                f"These stops are fixed, with {self.n_customers} customers and {self.n_lockers} "
                f"lockers, so {customers} and {lockers} cannot be taken from them."
            )
        kept = [0, *self.customers[:customers], *self.lockers[:lockers]]
        columns = ("node", "x", "y", "demand", "home_only", "capacity", "fee", "radius_m")
        return Stops(
            n_customers=customers,
            names=tuple(self.names[stop] for stop in kept),
            **{name: getattr(self, name)[kept] for name in columns},
        )

    def __repr__(self) -> str:
        return f"Stops({self.n_customers} customers, {self.n_lockers} lockers)"


@dataclass(frozen=True)
class RandomStops:
    """How to draw a new set of stops for each day.

    Attributes:
        depot: the number of the depot's node.
        near_locker: the chance that a customer lives within walking reach of some locker.
        locker_nodes: if given, the lockers stay at these node numbers and only customers move.
    """

    depot: int
    customers: int = 30
    lockers: int = 6
    near_locker: float = 0.6
    locker_nodes: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        check_field(self, "depot", whole=True)
        check_field(self, "customers", whole=True, least=1)
        check_field(self, "lockers", whole=True)
        check_field(self, "near_locker", most=1)
        check_size("customers", self.customers)
        check_size("lockers", self.lockers)
        object.__setattr__(self, "locker_nodes", tuple(map(int, self.locker_nodes)))
        if self.locker_nodes and len(self.locker_nodes) != self.lockers:
            raise InputError(
                f"lockers is {self.lockers}, but locker_nodes names {len(self.locker_nodes)} nodes."
            )
