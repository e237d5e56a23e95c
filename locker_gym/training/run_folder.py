"""A training run's folder: its description, its checkpoint and its logs."""

import csv
import dataclasses
import io
import json
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor
from torch.utils.tensorboard import SummaryWriter

from locker_gym.agents.policy.weights import BEST, LATEST
from locker_gym.errors import InputError
from locker_gym.files import PathLike, atomic_path, output_folder, write_text

FORMAT = 1
DESCRIPTION, CHECKPOINT, LOG, BOARD = (
    "training.json",
    "resume.safetensors",
    "progress.csv",
    "tensorboard",
)
COLUMNS = (
    "steps",
    "minutes",
    "method",
    "training_cost",
    "loss",
    "validation_cost",
    "share",
    "share_low",
    "share_high",
)


@dataclass
class Progress:
    """How far a run has come."""

    rollout_costs: list[float]  # on the validation days
    rounds: int = 0
    steps: int = 0
    seconds: float = 0.0
    stage: int = -1
    best_cost: float | None = None
    log: list[dict[str, Any]] = field(default_factory=list)


class RunFolder:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self._board: SummaryWriter | None = None

    @property
    def holds_run(self) -> bool:
        return (self.path / DESCRIPTION).is_file()

    def create(self, description: dict[str, Any], overwrite: bool) -> None:
        if self.holds_run and not overwrite:
            raise InputError(
                f"{self.path} already holds a training run. "
                "Pass --resume to carry it on, or --overwrite to replace it."
            )
        output_folder(self.path, overwrite=overwrite)
        for name in (CHECKPOINT, LOG, BEST, LATEST):
            (self.path / name).unlink(missing_ok=True)
        shutil.rmtree(self.path / BOARD, ignore_errors=True)
        self.describe(description)

    def describe(self, description: dict[str, Any]) -> None:
        text = json.dumps({"format": FORMAT, **description}, indent=2, ensure_ascii=False)
        write_text(self.path / DESCRIPTION, text + "\n")

    def description(self) -> dict[str, Any]:
        path = self.path / DESCRIPTION
        if not self.holds_run:
            raise InputError(f"{self.path} holds no training run to resume.")
        try:
            description: dict[str, Any] = json.loads(path.read_bytes())
            version = description.pop("format")
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"{path}: not a description of a training run ({error}).") from error
        if version != FORMAT:
            raise InputError(f"{path} has format {version}, and this release reads {FORMAT}.")
        return description

    def save(self, progress: Progress, tensors: dict[str, Tensor]) -> None:
        """Write the checkpoint as one file, so that a kill leaves the old one or the new."""
        metadata = {"format": str(FORMAT), "progress": json.dumps(dataclasses.asdict(progress))}
        with atomic_path(self.path / CHECKPOINT) as scratch:
            scratch.write_bytes(save(tensors, metadata))
        text = io.StringIO()
        writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
        writer.writeheader()
        writer.writerows(progress.log)
        write_text(self.path / LOG, text.getvalue())

    def load(self) -> tuple[Progress, dict[str, Tensor]] | None:
        """The checkpoint; None if the run was stopped before its first."""
        path = self.path / CHECKPOINT
        if not path.exists():
            return None
        try:
            with safe_open(path, "pt") as file:
                progress = Progress(**json.loads(file.metadata()["progress"]))
                return progress, {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
        except (SafetensorError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"{path}: not a readable checkpoint ({error}).") from error

    def chart(self, row: dict[str, Any]) -> None:
        """Send a row of the log to TensorBoard."""
        if self._board is None:
            self._board = SummaryWriter(str(self.path / BOARD), purge_step=row["steps"])
        for name, value in row.items():
            if name not in ("steps", "method"):
                self._board.add_scalar(name, value, row["steps"])
        self._board.flush()

    def close(self) -> None:
        if self._board is not None:
            self._board.close()
