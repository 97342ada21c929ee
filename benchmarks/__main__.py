"""Run the named benchmarks, or else those of speed."""

import os
import platform
import subprocess
import sys

SPEED = ["real_day", "first_steps", "engine", "commands", "on_streets", "levers", "files", "peer"]
QUALITY = [
    "streets",
    "pooling",
    "leaderboard",
    "nine_cases",
    "on_time_fleets",
    "instances",
    "rebalancing",
    "auto_parts",
    "forecast",
    "scaling",
    "real_world",
    "claims",
    "pictures",
]

if __name__ == "__main__":
    names = sys.argv[1:] or SPEED
    if set(names) - {*SPEED, *QUALITY}:
        sys.exit(f"Choose from: {', '.join(SPEED + QUALITY)}.")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names:
        print(f"\n## {name}\n", flush=True)
        # Each in a new process, since a command's peak memory starts from its parent's.
        script = f"from benchmarks.{name} import main; main()"
        subprocess.run([sys.executable, "-c", script], check=True)
