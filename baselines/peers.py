"""Random legal play in the peers' CVRP environments. speed.py runs this in their own venv.

    python baselines/peers.py (jumanji | rl4co) BATCH

It does not import locker_gym.
"""

import sys
import time
from collections.abc import Callable
from typing import Any

STOPS = 36  # besides the depot, as in City30


def jumanji_stepper(batch: int) -> Callable[[], int]:
    """One jitted call a step, which draws the actions too."""
    import jax
    import jax.numpy as jnp
    from jumanji.environments.routing.cvrp import CVRP
    from jumanji.environments.routing.cvrp.generator import UniformGenerator
    from jumanji.wrappers import AutoResetWrapper

    env = AutoResetWrapper(CVRP(UniformGenerator(STOPS, max_capacity=40, max_demand=10)))

    def play(state: Any, timestep: Any, key: Any) -> Any:
        key, draw = jax.random.split(key)
        logits = jnp.where(timestep.observation.action_mask, 0.0, -jnp.inf)
        return *env.step(state, jax.random.categorical(draw, logits)), key

    keys = jax.random.split(jax.random.PRNGKey(0), batch)
    if batch == 1:
        carried, step = (*env.reset(keys[0]), keys[0]), jax.jit(play)
    else:
        carried, step = (*jax.vmap(env.reset)(keys), keys), jax.jit(jax.vmap(play))

    def advance() -> int:
        nonlocal carried
        carried = step(*carried)
        carried[1].reward.block_until_ready()
        return batch

    return advance


def rl4co_stepper(batch: int) -> Callable[[], int]:
    """rl4co resets a whole batch at once. Episodes that wait for it are not counted."""
    import torch
    from rl4co.envs import CVRPEnv

    env = CVRPEnv(generator_params={"num_loc": STOPS})
    state = env.reset(batch_size=[batch])

    @torch.inference_mode()
    def advance() -> int:
        nonlocal state
        mask = state["action_mask"]
        running = batch - int(state["done"].sum()) if batch > 1 else 1
        state["action"] = (torch.rand(mask.shape) * mask).argmax(1)
        state = env.step(state)["next"]
        if state["done"].all():
            state = env.reset(batch_size=[batch])
        return running

    return advance


def rate(advance: Callable[[], int], seconds: float, warm_up: int = 100) -> float:
    """Steps a second, resets included, after a warm-up."""
    for _ in range(warm_up):
        advance()
    steps, started = 0, time.perf_counter()
    while time.perf_counter() - started < seconds:
        steps += advance()
    return steps / (time.perf_counter() - started)


def take_turns(measure: Callable[[float], float]) -> None:
    """Answer each line of the input, which is a number of seconds, with one figure."""
    for line in sys.stdin:
        print("figure", measure(float(line)), flush=True)


if __name__ == "__main__":
    stepper = {"jumanji": jumanji_stepper, "rl4co": rl4co_stepper}[sys.argv[1]]
    advance = stepper(int(sys.argv[2]))
    take_turns(lambda seconds: rate(advance, seconds, warm_up=5))
