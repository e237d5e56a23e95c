"""The Gymnasium environment."""

import dataclasses
import operator
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.error import ResetNeeded

from locker_gym.arrays import Array
from locker_gym.envs._batch.arrays import ENDED, INVALID, RESET, RESTART, RESUME, BatchArrays
from locker_gym.envs._batch.batch import Batch
from locker_gym.envs._batch.routes import Routes
from locker_gym.envs._batch.step import step_envs
from locker_gym.envs.observation import travel_seconds
from locker_gym.envs.setup import make_setup
from locker_gym.errors import InputError, InvalidActionError, did_you_mean
from locker_gym.files import PathLike
from locker_gym.mdp.history import History
from locker_gym.mdp.order_days import OrderDay, as_played_from
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State
from locker_gym.mdp.stops import Stops
from locker_gym.roads.days import Day, SimulatedDay, present_states
from locker_gym.scenarios.scenario import Scenario

Observation = dict[str, Array]
_RESET_OPTIONS = ("day", "state")
# Views of the batch's arrays, and the window. They are left out of a pickle, and made again.
_NOT_PICKLED = (
    "_arrays",
    "_commands",
    "_rewards",
    "_flags",
    "_features",
    "_mask",
    "_booked",
    "_totals",
    "_viewer",
)


class LockerEnv(gym.Env[Observation, int]):
    """Vans choose, stop by stop, a home or a parcel locker while traffic changes at random.

    Action space:
        A stop's number: 0 is the depot, then come the customers, then the lockers. In same-day
        delivery, choosing a parcel on the shelf loads it, and 0 at the depot waits.

    Observation space:
        A flat ``Dict`` of one-dimensional arrays, described in docs/environments.md.

    Rewards:
        Times ``reward_scale``, an episode's rewards sum to minus its cost.

    Episode end:
        The step that decides on the last parcel terminates. No episode is truncated.

    Args:
        scenario: a folder or a ``Scenario``; or a ``Problem``, to simulate that one day's stops.
        render_mode: ``"rgb_array"``, ``"human"`` or ``"ansi"``.
        use_lockers: if false, every locker is masked.
        open_lockers: the stop numbers of the only lockers that may be used.
        routing: ``"fastest"`` paths in the present traffic, ``"shortest"`` ones, or the
            ``"usual"`` ones, which are the fastest at the mean speeds.
        on_invalid: ``"penalize"`` an illegal action and replace it, or ``"raise"``.
        observe_traffic: add every road's state to the observation.
        observe_stop_times: add the stop-to-stop times.
        numeric_info: give every info the same keys and shapes, and only numbers. It is the default
            in same-day delivery. With ``"flat"``, the info holds no nested dict either.
        **settings: overrides such as ``customers=50`` or ``locker_fee=0``; see
            ``Scenario.with_settings``.

    Attributes:
        scenario: with the settings applied.
        reward_scale: the cost that a reward of -1 stands for.
        cost_parts: the names of the parts of the cost.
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
        self.cost_parts = self._batch.cost_parts
        self.action_space = gym.spaces.Discrete(self.scenario.n_stops)  # type: ignore[assignment]
        self._seeded_from: np.random.Generator | None = None
        self._running = self._has_own_stops = False
        self._problem: Problem | None = None
        self._day: Day | None = None
        self._opening: State | None = None
        self._look_up_arrays()

    @cached_property
    def observation_space(self) -> Any:  # type: ignore[override]
        """Made when it is first asked for, since a simulator never needs it."""
        return self._batch.observation_space()

    def _look_up_arrays(self) -> None:
        """Look up once what every step uses."""
        batch, tally = self._batch, self._batch.episodes.fields.tally
        self._arrays, self._flags = batch.shares[0], batch.exchange.flags[:, 0]
        self._commands, self._rewards = batch.exchange.commands, batch.exchange.rewards
        self._features, self._mask = batch.envs.features[0], batch.envs.mask[0]
        self._booked, self._totals = tally["costs"][0], tally[["metres", *batch.counts]]
        self._viewer: Any = None

    def draw_stops(self, generator: np.random.Generator) -> Stops | None:
        """A hook for subclasses: the next episode's stops, or None for the scenario's own.

        They must have the scenario's numbers of customers and lockers. Draw them with
        ``generator``, so that a seed fixes them.
        """
        return None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode.

        ``options`` may hold ``"day"``, a ``Day`` to use in place of the seed's, and ``"state"``, a
        ``State`` to carry on from, under a future drawn from the model.
        """
        super().reset(seed=seed)
        options = options or {}
        for key in options:
            if key not in _RESET_OPTIONS:
                hint = did_you_mean(key, _RESET_OPTIONS)
                raise InputError(f"Unknown reset option '{key}'.{hint}")
        self._running = False
        self._batch.begin_reset()
        self._day, self._opening = options.get("day"), options.get("state")
        self._sample_episode()
        traffic = self._day.traffic if isinstance(self._day, OrderDay) else self._day
        self._batch.allow_lookup(
            isinstance(traffic, SimulatedDay | None) and not self._has_own_stops
        )
        if self._opening is not None:
            self._resume(self._opening)
        elif self._day is not None or self._has_own_stops:
            self._restart()
        self._batch.has_episodes = self._running = True
        if self.render_mode == "human":
            self.render()
        info: dict[str, Any] = {"action_mask": self._mask.copy()}
        if self._batch.setup.has_numeric_info:
            info |= {"invalid_action": False, **self._batch.setup.as_info(self.summary())}
        return self.plain_observation(), info

    def _sample_episode(self) -> None:
        batch = self._batch
        if self._seeded_from is not self.np_random:
            batch.seed(0, self.np_random)
            self._seeded_from = self.np_random
        if self._has_own_stops:
            batch.set_problem(0, batch.setup.template)
        batch.allow_lookup(True)
        batch.command(RESET, [0])
        stops, self._problem = self.draw_stops(self.np_random), None
        self._has_own_stops = stops is not None
        if stops is not None:
            sizes = self.scenario.n_customers, self.scenario.n_lockers
            if not isinstance(stops, Stops) or (stops.n_customers, stops.n_lockers) != sizes:
                raise InputError(
                    f"draw_stops must return Stops with {sizes[0]} customers and {sizes[1]} "
                    f"lockers, not {stops!r}."
                )
            self._problem = dataclasses.replace(batch.problem(0), stops=stops)

    def _restart(self) -> None:
        """Begin the sampled episode again, with the stops or the day that were given."""
        batch = self._batch
        batch.set_problem(0, self._problem or batch.problem(0))
        batch.set_day(0, batch.sampled_day(0) if self._day is None else self._day)
        batch.command(RESTART, [0])

    def _resume(self, state: State) -> None:
        batch, sampler = self._batch, self._arrays.sampler
        if sampler.stops.active or sampler.start_minutes > 1 or self._has_own_stops:
            raise InputError(
                "A state belongs to one day's stops and start. "
                "Carry on from it in LockerEnv(env.unwrapped.problem)."
            )
        batch.set_state(0, batch.problem(0), state)
        # Not the seed's own day, which may be the very one that the state comes from.
        key = np.random.SeedSequence(batch.sampled_day(0).key).generate_state(1, np.uint64)[0]
        batch.customers.fields.status["key"] = key
        day = SimulatedDay(int(key)) if self._day is None else self._day
        self._day = batch.set_day(0, day, state)
        batch.command(RESUME, [0])

    def step(self, action: int) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        reward = self.step_unobserved(action)
        info = {"action_mask": self._mask.copy(), "invalid_action": self._flags.item(INVALID)}
        return self.plain_observation(), reward, not self._running, False, info | self.figures()

    def step_unobserved(self, action: int) -> float:
        """A quicker step, which returns only the reward."""
        if not self._running:
            raise ResetNeeded("No episode is running: call reset() first.")
        self._commands[0] = self._checked(action)
        self._running = False  # a Ctrl-C could keep us from noting that the episode has ended
        step_envs(self._arrays)
        self._running = not self._flags.item(ENDED)
        if self.render_mode == "human":
            self.render()
        return float(self._rewards.item())

    @property
    def kernel_arrays(self) -> BatchArrays:
        """For a kernel that takes steps itself, between the next two calls. Not for agents."""
        return self._arrays

    def begin_kernel_steps(self) -> None:
        self._running = False

    def end_kernel_steps(self, count: int) -> None:
        self._running = not self._flags.item(ENDED)
        if count and self.render_mode == "human":
            self.render()

    def present_traffic(self) -> Array:
        """``state.traffic``, without the rest of the state."""
        return present_states(self._begun().traffic, 0)

    def figures(self) -> dict[str, Any]:
        """The part of ``info`` that is about the day so far."""
        if self._batch.setup.has_numeric_info:
            return self._batch.setup.as_info(self.summary())
        return {} if self._running else self.summary() | {"routes": self.routes()}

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

    def plain_observation(self) -> Observation:
        """The present observation, as no wrapper has changed it."""
        observation = self._batch.layout.keys(self._features.copy())
        observation["action_mask"] = self._mask.copy()
        if self._batch.has_extras:
            observation |= {name: rows[0] for name, rows in self._batch.extras().items()}
        return observation

    def action_masks(self) -> Array:
        """(stops,) true for the legal actions, as sb3-contrib expects."""
        return self._mask.astype(bool)

    def step_costs(self) -> dict[str, float]:
        """The latest step's cost by part. Their sum is minus its reward times ``reward_scale``."""
        return dict(zip(self.cost_parts, self._begun().envs.step_costs[0].tolist(), strict=False))

    def charged_costs(self) -> Array:
        """(cost parts,) all that the rewards have charged so far, estimates included."""
        return np.array(self._begun().envs.charged[0, : len(self.cost_parts)])

    def travel_seconds(self) -> Array | None:
        """(stops,) from the deciding vehicle, at present speeds; None if one is out of range."""
        return travel_seconds(self._batch.layout.keys(self._features), self.problem)

    def summary(self) -> dict[str, Any]:
        """The true cost, its parts and the counts as booked so far: at the end, the whole day's."""
        counts, booked, cost = self._begun().counts, self._booked.tolist(), 0.0
        for part in booked:  # Python's sum() rounds otherwise than the kernels do
            cost += part
        metres, *counted = self._totals.item(0)
        summary = {"cost": cost, "costs": dict(zip(self.cost_parts, booked, strict=False))}
        return summary | {"distance_m": metres} | dict(zip(counts, counted, strict=True))

    def routes(self) -> Routes:
        """Each vehicle's stops so far, from the depot and with its returns to it."""
        return self._begun().routes([0])[0]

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
        """This episode's whole day, future included. It is not for agents."""
        batch, day = self._begun(), self._day
        if not isinstance(day, OrderDay):
            day = batch.with_customers(0, day or batch.sampled_day(0))
        if isinstance(day, OrderDay) and self._opening is not None:
            return as_played_from(self._opening, day, self.problem)
        return day

    def history(self) -> History:
        """What has happened so far: every leg begun, with its roads and times up to now."""
        return self._begun().history(0, self.problem, self._day, self._opening)

    def _begun(self) -> Batch:
        if not self._batch.has_episodes:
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
        return {name: value for name, value in vars(self).items() if name not in _NOT_PICKLED}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        vars(self).update(saved)
        self._look_up_arrays()
