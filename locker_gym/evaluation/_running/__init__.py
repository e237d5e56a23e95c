"""The machinery that ``bench``, ``study`` and ``site`` share: playing, recording and resuming."""
