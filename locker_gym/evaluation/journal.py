"""The record of finished episodes from which a run resumes."""

import json
import os
import time
from pathlib import Path

from locker_gym.evaluation.arena import Trial
from locker_gym.evaluation.player import Outcome

_SYNC_S = 2.0


class Journal:
    """A line of JSON for each episode, written as it ends. Without a path it is only in memory."""

    def __init__(self, path: Path | None) -> None:
        self._outcomes: dict[str, Outcome] = {}
        self._file = None if path is None else path.open("a+b", buffering=0)
        self._synced = time.monotonic()
        if self._file is None:
            return
        self._file.seek(0)
        content = self._file.read()
        self._file.truncate(content.rfind(b"\n") + 1)  # a kill can cut the last line short
        for line in content.split(b"\n")[:-1]:
            try:
                trial, outcome = json.loads(line)
                # A failure may have been the machine's, so that episode is played again.
                if "error" not in outcome:
                    self._outcomes[json.dumps(trial)] = outcome
            except (ValueError, TypeError):
                continue  # So is one whose line was damaged.

    def __len__(self) -> int:
        return len(self._outcomes)

    def __contains__(self, trial: Trial) -> bool:
        return json.dumps(trial) in self._outcomes

    def __getitem__(self, trial: Trial) -> Outcome:
        return self._outcomes[json.dumps(trial)]

    def add(self, trial: Trial, outcome: Outcome) -> None:
        self._outcomes[json.dumps(trial)] = outcome
        if self._file is not None:
            self._file.write(json.dumps([trial, outcome], separators=(",", ":")).encode() + b"\n")
            if time.monotonic() - self._synced > _SYNC_S:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
