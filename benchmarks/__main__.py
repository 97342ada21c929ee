"""Run the named benchmarks, or else those of speed."""

import os
import platform
import sys
from importlib import import_module

SPEED = ["engine", "commands", "files", "peer"]
QUALITY = ["streets", "leaderboard", "claims"]

if __name__ == "__main__":
    names = sys.argv[1:] or SPEED
    if set(names) - {*SPEED, *QUALITY}:
        sys.exit(f"Choose from: {', '.join(SPEED + QUALITY)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        import_module(f"benchmarks.{name}").main()
