"""Pictures of an episode. Environments reach them through ``render()``."""

from typing import Any, Protocol

from locker_gym.errors import InputError
from locker_gym.mdp.history import History

__all__ = ["make_viewer"]


class Viewer(Protocol):
    def render(self, history: History) -> Any: ...

    def close(self) -> None: ...


def make_viewer(render_mode: str, fps: float) -> Viewer:
    """The viewer for a render mode. Each is imported here, so ``ansi`` loads no matplotlib."""
    if render_mode == "ansi":
        from locker_gym.drawing.terminal import TextViewer

        return TextViewer()
    if render_mode == "rgb_array":
        from locker_gym.drawing.rgb import RgbViewer

        return RgbViewer()
    if render_mode == "human":
        from locker_gym.drawing.window import WindowViewer

        return WindowViewer(fps)
    raise InputError(f"render_mode must be one of rgb_array, human, ansi, not {render_mode!r}.")
