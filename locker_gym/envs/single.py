"""The Gymnasium environment."""

import operator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from locker_gym.arrays import Array
from locker_gym.envs.batch import Batch
from locker_gym.envs.setup import make_setup
from locker_gym.envs.world import ENDED, INVALID, RESET, RESUME
from locker_gym.errors import InputError, InvalidActionError, did_you_mean
from locker_gym.files import PathLike
from locker_gym.mdp.history import History
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.records import COST_PARTS
from locker_gym.mdp.state import State
from locker_gym.roads.days import Day, SimulatedDay
from locker_gym.scenarios.scenario import Scenario

Observation = dict[str, Array]
_RESET_OPTIONS = ("day", "state")


class LockerEnv(gym.Env[Observation, int]):
    """Vans choose, stop by stop, a home or a parcel locker while traffic changes at random.

    Action space:
        The next stop's number: 0 is the depot, then come the customers, then the lockers.

    Observation space:
        A flat ``Dict`` of one-dimensional arrays, described in docs/environments.md.

    Rewards:
        Times ``reward_scale``, an episode's rewards sum to minus its cost.

    Episode end:
        The step that claims the last customer terminates. No episode is truncated.

    Args:
        scenario: a folder or a ``Scenario``; or a ``Problem``, to simulate that one day's stops.
        render_mode: ``"rgb_array"``, ``"human"`` or ``"ansi"``.
        use_lockers: if false, every locker is masked.
        open_lockers: the stop numbers of the only lockers that may be used.
        routing: ``"fastest"`` paths under the present states, or ``"shortest"`` ones.
        on_invalid: ``"penalize"`` an illegal action and replace it, or ``"raise"``.
        observe_traffic: add every road's state to the observation.
        observe_stop_times: add the stop-to-stop times.
        **settings: overrides such as ``customers=50`` or ``locker_fee=0``; see
            ``Scenario.with_settings``.
    """

    metadata = {"render_modes": ["rgb_array", "human", "ansi"], "render_fps": 4}  # noqa: RUF012

    def __init__(
        self,
        scenario: Scenario | Problem | PathLike | None = None,
        render_mode: str | None = None,
        **options: Any,
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            modes = ", ".join(self.metadata["render_modes"])
            raise InputError(f"render_mode must be one of {modes}, not {render_mode!r}.")
        self.render_mode = render_mode
        self._batch = Batch(make_setup(scenario, **options), count=1, lanes=1)
        self.scenario = self._batch.setup.scenario
        self.reward_scale = self._batch.setup.units.cost
        self.observation_space = self._batch.observation_space()
        self.action_space = gym.spaces.Discrete(self.scenario.n_stops)  # type: ignore[assignment]
        self._seeded_from: np.random.Generator | None = None
        self._running = False
        self._problem: Problem | None = None
        self._day: Day | None = None
        self._opening: State | None = None
        self._connect()

    def _connect(self) -> None:
        """Look up once what every step uses."""
        out = self._batch.world.exchange
        self._commands, self._rewards = out.commands, out.rewards
        self._features, self._mask = out.features[0], out.masks[0]
        self._advance: Any = self._batch.steppers()[0] if self._running else None
        self._viewer: Any = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode.

        ``options`` may hold ``"day"``, a ``Day`` to use in place of the seed's traffic, and
        ``"state"``, a ``State`` to carry on from, under a future drawn from the model.
        """
        super().reset(seed=seed)
        options = options or {}
        for key in options:
            if key not in _RESET_OPTIONS:
                raise InputError(
                    f"Unknown reset option '{key}'.{did_you_mean(key, _RESET_OPTIONS)}"
                )
        batch, self._running = self._batch, False
        if self._seeded_from is not self.np_random:
            self._seeded_from = self.np_random
            batch.seed(0, self.np_random)
        batch.command(RESET, [0])
        self._problem, self._day, self._opening = None, options.get("day"), options.get("state")
        if self._opening is not None:
            self._enter(self._opening)
        if self._day is not None:
            batch.set_day(0, self._day)
            batch.command(RESUME, [0])
        self._advance, self._running = batch.steppers()[0], True
        if self.render_mode == "human":
            self.render()
        return self._observation(), {"action_mask": self._mask.copy()}

    def _enter(self, state: State) -> None:
        dealer = self._batch.world.dealer
        if dealer.stops.active or dealer.start_minutes > 1:
            raise InputError(
                "A state belongs to one day's stops and start. "
                "Carry on from it in LockerEnv(env.unwrapped.problem)."
            )
        if state.done:
            raise InputError("This state is the end of its episode.")
        self._batch.set_state(0, self.problem, state)
        if self._day is None:
            key = int(self._batch.world.days.day["key"][0])
            self._day = SimulatedDay(key, state.time, state.traffic)

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        if not self._running:
            raise ResetNeeded("No episode is running: call reset() first.")
        self._commands[0] = self._checked(action)
        outcome = self._advance()
        info = {"action_mask": self._mask.copy(), "invalid_action": bool(outcome & INVALID)}
        if outcome & ENDED:
            self._running = False
            info |= self._summary()
        if self.render_mode == "human":
            self.render()
        return self._observation(), self._rewards.item(), not self._running, False, info

    def _summary(self) -> dict[str, Any]:
        tally = self._batch.last_tallies()[0]
        return {
            "cost": float(tally["costs"].cumsum()[-1]),
            "costs": dict(zip(COST_PARTS, tally["costs"].tolist(), strict=True)),
            "distance_m": float(tally["metres"]),
            "lockers_used": int(tally["lockers_used"]),
            "routes": self._batch.last_routes(np.zeros(1, int))[0],
        }

    def _checked(self, action: Any) -> int:
        try:
            stop = operator.index(action)
        except TypeError:
            stop = -1
        if not 0 <= stop < len(self._mask):
            raise InvalidActionError(
                f"An action is a stop number from 0 to {len(self._mask) - 1}, not {action!r}."
            )
        if self._batch.setup.raises_on_invalid and not self._mask[stop]:
            legal = np.flatnonzero(self._mask).tolist()
            raise InvalidActionError(f"Action {stop} is illegal now. The legal ones are {legal}.")
        return stop

    def _observation(self) -> Observation:
        observation = self._batch.layout.keys(self._features.copy())
        observation["action_mask"] = self._mask.copy()
        if self._batch.has_extras:
            observation |= {name: rows[0] for name, rows in self._batch.extras().items()}
        return observation

    def action_masks(self) -> Array:
        """(stops,) true for the legal actions, as sb3-contrib expects."""
        return self._mask.astype(bool)

    @property
    def problem(self) -> Problem:
        """All that is known before this episode's day starts."""
        if self._problem is None:
            self._problem = self._begun().problem(0)
        return self._problem

    @property
    def state(self) -> State:
        """The present state. Like ``problem``, it does not lead to the day's future."""
        return self._begun().state(0)

    @property
    def day(self) -> Day:
        """This episode's whole day of traffic, future included. It is not for agents."""
        return self._day or self._begun().day(0)

    def history(self) -> History:
        """What has happened so far: every leg begun, with its roads and times up to now."""
        return self._begun().history(0, self.problem, self._day, self._opening)

    def _begun(self) -> Batch:
        if self._seeded_from is None:
            raise ResetNeeded("There is no episode yet: call reset() first.")
        return self._batch

    def render(self) -> Any:
        if self.render_mode is None:
            gym.logger.warn("render() does nothing unless the environment has a render_mode.")
            return None
        if self._viewer is None:
            from locker_gym.drawing import make_viewer

            self._viewer = make_viewer(self.render_mode, self.metadata["render_fps"])
        return self._viewer.render(self.history())

    def close(self) -> None:
        if self._viewer is not None:
            self._viewer.close()
            self._viewer = None

    def __getstate__(self) -> dict[str, Any]:
        connected = ("_commands", "_rewards", "_features", "_mask", "_advance", "_viewer")
        return {name: value for name, value in vars(self).items() if name not in connected}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._connect()
