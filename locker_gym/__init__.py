"""Gymnasium environments for parcel-locker vehicle routing under random city traffic.

Importing the package registers the environments. The names here load on first use.
"""

from typing import TYPE_CHECKING

from locker_gym._version import __version__ as __version__
from locker_gym.envs.registration import register_envs
from locker_gym.lazy import lazy_exports

if TYPE_CHECKING:
    from locker_gym.envs.dispatch import DispatchEnv as DispatchEnv
    from locker_gym.envs.multi_agent import LockerAECEnv as LockerAECEnv
    from locker_gym.envs.offers.env import OffersEnv as OffersEnv
    from locker_gym.envs.single import LockerEnv as LockerEnv
    from locker_gym.envs.suites.catalog import SUITES as SUITES
    from locker_gym.envs.vector import LockerVectorEnv as LockerVectorEnv
    from locker_gym.errors import InputError as InputError
    from locker_gym.errors import LockerGymError as LockerGymError
    from locker_gym.evaluation.bench import benchmark as benchmark
    from locker_gym.mdp.order_days import OrderDay as OrderDay
    from locker_gym.mdp.order_models import LoggedDays as LoggedDays
    from locker_gym.mdp.order_models import OrderTable as OrderTable
    from locker_gym.mdp.order_models import Waves as Waves
    from locker_gym.mdp.problem import Problem as Problem
    from locker_gym.mdp.settings import Costs as Costs
    from locker_gym.mdp.settings import Fleet as Fleet
    from locker_gym.mdp.settings import Orders as Orders
    from locker_gym.mdp.settings import Service as Service
    from locker_gym.mdp.state import State as State
    from locker_gym.mdp.stops import RandomStops as RandomStops
    from locker_gym.mdp.stops import Stops as Stops
    from locker_gym.roads.bands import transition_matrix as transition_matrix
    from locker_gym.roads.correlated import SharedVariation as SharedVariation
    from locker_gym.roads.days import RecordedDay as RecordedDay
    from locker_gym.roads.days import SimulatedDay as SimulatedDay
    from locker_gym.roads.distribution import travel_time_distribution as travel_time_distribution
    from locker_gym.roads.jams import Jams as Jams
    from locker_gym.roads.network import Network as Network
    from locker_gym.roads.traffic import TrafficModel as TrafficModel
    from locker_gym.scenarios.bundled import bundled_scenario as bundled_scenario
    from locker_gym.scenarios.folder import load_scenario as load_scenario
    from locker_gym.scenarios.folder import save_scenario as save_scenario
    from locker_gym.scenarios.lockers import Lockers as Lockers
    from locker_gym.scenarios.scenario import Scenario as Scenario

__getattr__, __dir__ = lazy_exports(__name__)

register_envs()
