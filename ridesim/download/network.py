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


def patiently(attempt: Callable[[], Result], throttled_pause_s: float = 0) -> Result:
    """Make an attempt, and again after each pause while its fault is one that may pass.

    A pause is as long as the host asks for, and after a 429 at least `throttled_pause_s`.
    """
    pauses = list(PAUSES_S)
    while True:
        try:
            return attempt()
        except requests.RequestException as error:
            fault = _explained(error)
            if isinstance(fault, RefusedError) or isinstance(error, ValueError) or not pauses:
                raise fault from None
            cause = str(fault).partition(". ")[0]
            pause_s = pauses.pop(0)
            if (answer := error.response) is not None:
                throttled = answer.status_code == HTTPStatus.TOO_MANY_REQUESTS
                pause_s = max(pause_s, _retry_after_s(answer), throttled * throttled_pause_s)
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
        patiently(lambda: save(draft))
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


def _explained(error: requests.RequestException) -> InputError:
    if isinstance(error, ValueError):
        return InputError(f"The mirror's address is not valid: {error} Write it like https://host.")
    url = error.request.url if error.request else None
    host = urlsplit(str(url)).netloc if url else "The host"
    if error.response is not None:
        status = error.response.status_code
        if status == HTTPStatus.TOO_MANY_REQUESTS:
            return InputError(f"{host} is throttling requests (429). Wait a few minutes.")
        if status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            return InputError(f"{host} is busy or failing ({status}). Try again later.")
        return RefusedError(f"{host} refused the request ({status}). Check the address.", status)
    if isinstance(error, requests.exceptions.SSLError):
        return InputError(f"{host} has no trusted certificate. Check the proxy or the mirror.")
    if isinstance(error, requests.ConnectionError) and url:
        return InputError(f"Cannot reach {host}. Check that you are online, or use --mirror URL.")
    return InputError(f"{host} timed out or broke off. Try again later.")
