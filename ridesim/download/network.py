"""Requests to other hosts: with time-outs, a few retries, and errors that say what went wrong."""

import datetime as dt
import time
from collections.abc import Callable
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from importlib.metadata import version
from pathlib import Path
from typing import TypeVar
from urllib.parse import urlsplit

import requests

from ridesim.common.errors import InputError
from ridesim.common.progress import log, progress
from ridesim.files.writing import drafted

Result = TypeVar("Result")

TIMEOUT_S = 30.0
PAUSES_S = (2.0, 10.0)  # before each retry

USER_AGENT = f"ridesim/{version('ridesim')} (a ride-hailing simulator)"

_LONGEST_PAUSE_S = 300
_MEGABYTE = 1 << 20


class RefusedError(InputError):
    """A host answered that it does not have, or will not give, what was asked for."""

    def __init__(self, message: str, status: int) -> None:
        super().__init__(message)
        self.status = status


def with_retries(attempt: Callable[[], Result], throttled_pause_s: float = 0) -> Result:
    """Make an attempt, and again after each pause while its fault is one that may pass.

    A pause is as long as the host asks for, and after a 429 at least `throttled_pause_s`.
    """
    pauses = list(PAUSES_S)
    while True:
        try:
            return attempt()
        except requests.RequestException as error:
            cause, mend = _cause_and_mend(error)
            answer = error.response
            if answer is not None and _is_refusal(answer.status_code):
                raise RefusedError(f"{cause}. {mend}.", answer.status_code) from None
            if not pauses or isinstance(error, ValueError):
                raise InputError(f"{cause}. {mend}.") from None
            pause_s = pauses.pop(0)
            if answer is not None:
                pause_s = max(pause_s, _retry_after_s(answer))
                if answer.status_code == HTTPStatus.TOO_MANY_REQUESTS:
                    pause_s = max(pause_s, throttled_pause_s)
            if pause_s > _LONGEST_PAUSE_S:
                raise InputError(f"{cause}. Try again in {pause_s / 60:.0f} minutes.") from None
            log.warning("%s. Trying again in %.0f s.", cause, pause_s)
            time.sleep(pause_s)


def download(url: str, path: Path, is_whole: Callable[[Path], bool]) -> None:
    """Save a file, or leave things as they were."""

    def save(draft: Path) -> None:
        with _get(url) as answer, draft.open("wb") as file:
            answer.raise_for_status()
            size = answer.headers.get("Content-Length", "")
            total = int(size) / _MEGABYTE if size.isdigit() else None
            for chunk in answer.iter_content(_MEGABYTE):
                file.write(chunk)
                progress(f"Fetching {path.name}, in MB", file.tell() / _MEGABYTE, total)

    with drafted(path) as draft:
        with_retries(lambda: save(draft))
        if not is_whole(draft):
            raise InputError(
                f"{url} is not a whole {path.suffix} file. If this network has a sign-in page, "
                "sign in; otherwise try again later."
            )


def answers(url: str) -> bool:
    """Whether a host will give a file, which is not downloaded."""
    try:
        with _get(url) as answer:
            return answer.ok
    except requests.RequestException:
        return False


def _get(url: str) -> requests.Response:
    return requests.get(url, stream=True, timeout=TIMEOUT_S, headers={"User-Agent": USER_AGENT})


def _retry_after_s(answer: requests.Response) -> float:
    """The wait that a host asks for, in seconds or until a date."""
    asked = answer.headers.get("Retry-After", "").strip()
    if asked.isascii() and asked.isdigit():
        return float(asked)
    try:
        return (parsedate_to_datetime(asked) - dt.datetime.now(dt.UTC)).total_seconds()
    except (ValueError, TypeError):
        return 0


def _is_refusal(status: int) -> bool:
    return status != HTTPStatus.TOO_MANY_REQUESTS and status < HTTPStatus.INTERNAL_SERVER_ERROR


def _cause_and_mend(error: requests.RequestException) -> tuple[str, str]:
    if isinstance(error, ValueError):
        cause = str(error).rstrip(".")
        return f"The mirror's address is not valid: {cause}", "Write it like https://host"
    url = error.request.url if error.request else None
    host = urlsplit(str(url)).netloc if url else "The host"
    if error.response is not None:
        status = error.response.status_code
        if _is_refusal(status):
            return f"{host} refused the request ({status})", "Check the address"
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            return f"{host} is throttling requests (429)", "Wait a few minutes"
        return f"{host} is busy or failing ({status})", "Try again later"
    if isinstance(error, requests.exceptions.SSLError):
        return f"{host} has no trusted certificate", "Check the proxy or the mirror"
    if isinstance(error, requests.ConnectionError) and url:
        return f"Cannot reach {host}", "Check that you are online, or use --mirror URL"
    return f"{host} timed out or broke off", "Try again later"
