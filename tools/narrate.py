"""Run a command, and say that it is still at work whenever it has been silent for a while.

python tools/narrate.py "Installing" pip install ...
"""

import os
import subprocess
import sys
import threading
import time

SILENCE_S = 3


def narrate(label: str, command: list[str]) -> int:
    began = heard = time.monotonic()
    output = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen(command, env=os.environ | {"PYTHONUNBUFFERED": "1"}, **output) as child:

        def relay() -> None:
            nonlocal heard
            for line in child.stdout:
                heard = time.monotonic()
                os.write(sys.stdout.fileno(), line)

        reader = threading.Thread(target=relay)
        reader.start()
        while reader.is_alive():
            reader.join(0.2)
            if time.monotonic() - heard > SILENCE_S:
                heard = time.monotonic()
                print(f"{label}: {heard - began:.0f} s", flush=True)
    return child.returncode


if __name__ == "__main__":
    try:
        sys.exit(narrate(sys.argv[1], sys.argv[2:]))
    except KeyboardInterrupt:
        sys.exit(130)
