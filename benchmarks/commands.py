"""Whole commands, from start to exit."""

from collections.abc import Iterator

from benchmarks import tools

_DAY = "--start 00:00 --hours 24 --warmup 0"
_GRID = f"run {_DAY} --fleet 3000:7500:500 --reps 10"
_LEVERS = (
    "--set waiting.patience_seconds=180 --set waiting.longest_pickup_seconds=600 "
    "--set reposition=true --set shifts.01:00=0.4 --set shifts.06:00=1 --set costs.per_km=0.2"
)


def main() -> None:
    """Print the time and memory of each."""
    tools.table(["", "time, memory"], _rows(tools.has_data()))


def _rows(has_data: bool) -> Iterator[tuple[str, object]]:
    yield "`ridesim --help`", tools.command("--help", tries=5)
    tools.command("run")  # fills numba's cache
    for city in "manhattan", "nyc":
        yield (
            f"the plan of a whole `{city}` day",
            tools.command(*f"plan --city {city} {_DAY}".split(), tries=2),
        )
    for scenario in "paper-excess", "paper-scarce":
        yield f"`{scenario}`", tools.command("run", scenario)
    one, two = (tools.command(*_GRID.split(), "--jobs", jobs) for jobs in (1, 2))
    yield "10 fleets × 3 policies × 10 days, one job", one
    yield "the same, two jobs", f"{two} ({one.seconds / two.seconds:.2f} times as fast)"
    line = f"run {_DAY} --policy mbp --fleet 50000 --set demand_multiplier=10 --jobs 1"
    yield "5 days with ten times the demand and the fleet", tools.command(*line.split())
    line = f"run {_DAY} --policy mbp-batch --fleet 5000 --reps 1 --bound none {_LEVERS}"
    yield (
        "a day with waiting, batches, empty moves and shifts",
        tools.command(*line.split(), tries=2),
    )
    if has_data:
        replay = (
            "run",
            "--trips",
            tools.DAY,
            "--zones",
            tools.ZONES,
            "--policy",
            "mbp",
            "--fleet",
            5000,
        )
        yield (
            "reading and replaying 2015-12-01, two policies",
            tools.command(*replay, "--policy", "nearest"),
        )
        yield (
            "the same day, `mbp` and the hindsight bound",
            tools.command(*replay, "--bound", "hindsight"),
        )
