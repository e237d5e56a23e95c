"""A Stable-Baselines3 model as an agent."""

import inspect
import json
import zipfile
from typing import Any

from gymnasium import spaces

from locker_gym.agents.base import Agent
from locker_gym.arrays import Array
from locker_gym.envs.observation import layout_of, with_keys
from locker_gym.errors import InputError, require
from locker_gym.files import PathLike
from locker_gym.mdp.problem import Problem
from locker_gym.mdp.state import State

# A saved model names its policy's module, but not its algorithm. A2C's loads as PPO's does.
_ALGORITHMS = {
    "sb3_contrib.common.maskable": ("sb3_contrib", "MaskablePPO"),
    "locker_gym": ("sb3_contrib", "MaskablePPO"),
    "sb3_contrib.common.recurrent": ("sb3_contrib", "RecurrentPPO"),
    "sb3_contrib.qrdqn": ("sb3_contrib", "QRDQN"),
    "stable_baselines3.dqn": ("stable_baselines3", "DQN"),
    "stable_baselines3.common": ("stable_baselines3", "PPO"),
}


class SB3Agent(Agent):
    """Takes a model's most likely action, under the mask if the model accepts one.

    The model may have been trained on the observation as it is, or on ``FlattenObservation``'s.
    """

    def __init__(self, model: Any) -> None:
        self.model = model
        self._takes_masks = "action_masks" in inspect.signature(model.predict).parameters

    @classmethod
    def load(cls, path: PathLike) -> "SB3Agent":
        """Open a ``.zip`` that SB3 saved. It holds pickles, so open only files that you trust."""
        require("sb3_contrib", "train", "An SB3 model")
        try:
            with zipfile.ZipFile(path) as archive:
                policy = json.loads(archive.read("data"))["policy_class"]["__module__"]
        except (zipfile.BadZipFile, KeyError, ValueError) as error:
            raise InputError(f"{path}: not a model saved by Stable-Baselines3.") from error
        for prefix, (module, name) in _ALGORITHMS.items():
            if policy.startswith(prefix):
                algorithm = getattr(require(module, "train", "An SB3 model"), name)
                return cls(algorithm.load(path, device="cpu"))
        raise InputError(
            f"{path}: its policy comes from '{policy}', so its algorithm is unknown. "
            "Load it in a function, and name that as module:factory."
        )

    def reset(self, problem: Problem, seed: int | None = None) -> None:
        super().reset(problem, seed)
        self._memory = None
        self._space = self._matching_space(problem)

    def act(self, observation: dict[str, Array], state: State) -> int:
        observation = with_keys(observation, self._space.spaces, self.problem, state)
        seen: Any = {key: observation[key] for key in self._space.spaces}
        if not isinstance(self.model.observation_space, spaces.Dict):
            seen = spaces.flatten(self._space, seen)
        masks = {"action_masks": observation["action_mask"] > 0} if self._takes_masks else {}
        action, self._memory = self.model.predict(seen, self._memory, deterministic=True, **masks)
        return int(action)

    def _matching_space(self, problem: Problem) -> spaces.Dict:
        """The part of this problem's observation that the model was trained on."""
        layout = layout_of(problem)
        trained, roads = self.model.observation_space, problem.network.n_roads
        actions = int(getattr(self.model.action_space, "n", 0))
        if actions != problem.n_stops:
            cause = f"it chooses among {actions} stops, and here there are {problem.n_stops}"
        elif isinstance(trained, spaces.Dict):
            offered = {key: one.shape for key, one in layout.space(roads, True).items()}
            odd = [key for key, one in trained.items() if offered.get(key) != one.shape]
            if not odd:
                return trained
            cause = f"its '{odd[0]}' has shape {trained[odd[0]].shape}, not {offered.get(odd[0])}"
        else:
            for space in (layout.space(n, times) for n in (0, roads) for times in (False, True)):
                if (spaces.flatdim(space),) == trained.shape:
                    return space
            cause = f"it takes observations of shape {trained.shape}"
        raise InputError(
            f"The model does not fit this environment: {cause}. "
            "Use the environment and options that it was trained on."
        )
