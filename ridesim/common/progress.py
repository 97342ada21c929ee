"""How long work says what it is doing: through the `ridesim` logger, for any front end to show."""

import logging

log = logging.getLogger("ridesim")


def progress(task: str, done: float = 0, total: float | None = None) -> None:
    """Report that a task has begun, or how far it has come."""
    log.info("%s", task, extra={"done": done, "total": total})
