"""The note for a study whose rides have no fares."""

from ridesim.scenario.experiment import Experiment


def fare_note(experiment: Experiment) -> str | None:
    """Say that the payoff counts rides, since nothing gives a fare."""
    if not experiment.rides_earn_one:
        return None
    return (
        "No fares are given, so each ride earns 1, and the payoff is not money. Any costs and pay "
        "are in that unit too. Give the city fares, or choose --payoff rides or --payoff minutes."
    )
