"""An agent's episodes as a Minari data set, for offline RL."""

import tempfile
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from rich import progress as bars

from locker_gym._version import __version__
from locker_gym.agents.naming import agent_name, make_agent
from locker_gym.envs.suites.catalog import suite_id
from locker_gym.envs.suites.single import SuiteEnv
from locker_gym.errors import InputError, require
from locker_gym.evaluation._running.runner import seed_range
from locker_gym.evaluation._running.suites import padded_agent
from locker_gym.evaluation.environments.adapting import fit, named_refusal
from locker_gym.evaluation.episode import refuse_yardstick, reset_agent
from locker_gym.evaluation.seeds import TRAINING_SEED
from locker_gym.files import PathLike
from locker_gym.progress import progress_bar

_NAMESPACE_FILE = "namespace_metadata.json"  # by which Minari knows a namespace's folder


def write_minari(
    dataset_id: str,
    env: str | gym.Env[Any, Any],
    agent: Any,
    episodes: int = 100,
    seed: int = TRAINING_SEED,
    *,
    folder: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **options: Any,
) -> Any:
    """Play an agent, write its episodes as a Minari data set, and return the ``MinariDataset``.

    Each episode has its seed, and ``infos["action_mask"]``, with a row of ``action_masks()`` for
    each observation. The data set appears only once it is whole.

    Args:
        dataset_id: such as ``"lockers/replan-v0"``.
        env: an id, which may be a suite's, or an environment, which may be wrapped.
        agent: what ``make_agent`` takes, except a yardstick. In ``Dispatch-v0``, its choices are
            stored as that environment's actions.
        seed: episode i has ``seed + i``. The default keeps clear of the days that are reported.
        folder: that of the data sets; by default the one in which ``minari.load_dataset`` looks.
        overwrite: replace a data set of this id.
        **options: for the environment, if it is an id.
    """
    minari = require("minari", "offline", "A Minari data set")
    require("h5py", "offline", "A Minari data set")
    try:
        minari.dataset.minari_dataset.parse_dataset_id(dataset_id)
    except (ValueError, TypeError):
        raise InputError(
            f"A data set's id is like 'lockers/replan-v0', not {dataset_id!r}."
        ) from None
    seeds = seed_range(seed, episodes)
    root = minari.storage.get_dataset_path() if folder is None else Path(folder).expanduser()
    root = root.absolute()  # Minari cannot write under a relative path
    target = root / dataset_id
    _check_free(target, overwrite)
    name, player, made = agent_name(agent), make_agent(agent), _environment(env, options)
    refuse_yardstick(name, player)
    label = made.spec.id if made.spec else type(made.unwrapped).__name__

    target.parent.mkdir(parents=True, exist_ok=True)
    # Minari passes over folders whose names begin with a dot.
    with tempfile.TemporaryDirectory(prefix=f".{target.name}.", dir=target.parent) as scratch:
        new = Path(scratch, "new")
        new.mkdir()
        spaces = made.observation_space, made.action_space
        storage = minari.dataset.minari_storage.MinariStorage.new(new / "data", *spaces, made.spec)
        storage.update_metadata(
            {
                "dataset_id": dataset_id,
                "minari_version": minari.__version__,
                "algorithm_name": name,
                "description": f"{name} in {label}, on seeds {seeds[0]} to {seeds[-1]}, "
                f"with locker-gym {__version__}.",
            }
        )
        columns = bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeRemainingColumn()
        with progress_bar(progress, "Playing", *columns) as bar, named_refusal(name, label):
            played = (_episode(made, player, one) for one in bar.track(seeds))
            storage.update_episodes(minari.data_collector.EpisodeBuffer(**one) for one in played)
        _check_free(target, overwrite)  # again, since another process may have written it meanwhile
        _swap(new, target, Path(scratch, "old"))
    for parent in Path(dataset_id).parents[:-1]:
        if not (marker := root / parent / _NAMESPACE_FILE).exists():
            marker.write_text("{}")
    return minari.MinariDataset(target / "data")


def _check_free(target: Path, overwrite: bool) -> None:
    if target.exists() and not (target / "data" / "metadata.json").is_file():
        raise InputError(f"{target} exists, and is not a Minari data set. Choose another id.")
    if target.exists() and not overwrite:
        raise InputError(f"{target} exists. Choose another id, or pass overwrite=True.")


def _swap(new: Path, target: Path, old: Path) -> None:
    """A folder cannot replace another in one step, so the old one is put back on a failure."""
    try:
        if target.exists():
            target.rename(old)
        new.rename(target)
    finally:
        if old.exists() and not target.exists():
            old.rename(target)


def _environment(env: Any, options: dict[str, Any]) -> Any:
    if isinstance(env, gym.Env) and not options:
        return env
    if not isinstance(env, str):
        raise InputError(f"env is an id with any options, or an environment without, not {env!r}.")
    try:
        return gym.make(suite_id(env) or env, **options)
    except gym.error.Error as error:
        raise InputError(
            f"{error} For a scenario folder, use LockerGym/Custom-v0 with scenario=."
        ) from error


def _episode(env: Any, agent: Any, seed: int) -> dict[str, Any]:
    """The fields of Minari's ``EpisodeBuffer``."""
    observation, _ = env.reset(seed=seed)
    core, masks_of = env.unwrapped, env.get_wrapper_attr("action_masks")
    is_suite = isinstance(core, SuiteEnv)
    if is_suite:
        suite, core = core, core.envs[core.setting]
        padded = suite.padding and padded_agent(suite.suite, core, agent)
        agent = padded or fit(core, agent)[1]
    else:
        agent = fit(env, agent)[1]
    reset_agent(agent, core, seed)
    seen, masks, steps, has_ended = [observation], [masks_of()], [], False
    while not has_ended:
        action = agent.act(core.plain_observation() if is_suite else seen[-1], core.state)
        observation, reward, terminated, truncated, _ = env.step(action)
        seen.append(observation)
        masks.append(masks_of())
        steps.append((np.asarray(action, env.action_space.dtype), reward, terminated, truncated))
        has_ended = terminated or truncated
    names = "actions", "rewards", "terminations", "truncations"
    return dict(zip(names, map(np.array, zip(*steps, strict=True)), strict=True)) | {
        "seed": seed,
        "observations": _stacked(seen),
        "infos": {"action_mask": np.array(masks, np.int8)},
    }


def _stacked(seen: list[Any]) -> Any:
    if isinstance(seen[0], dict):
        return {key: _stacked([one[key] for one in seen]) for key in seen[0]}
    return np.stack(seen)
