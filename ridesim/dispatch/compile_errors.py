"""The gist of one of numba's long errors."""

import re
from pathlib import Path

from ridesim.dispatch.user_code import is_users_file

_FRAMING = (
    *("Failed in", "No implementation of function Function(<function", ">>>", "There are", "- "),
    *("No implementation of function Function(<intrinsic", "Overload ", "Intrinsic in", "During:"),
    *("With argument", "Rejected as", "TypingError: Failed", "UnsupportedError: Failed"),
)
_PLAINLY = {
    r"unify.*CompiledOffer": "it answers now with a zone and now with an Offer. "
    "Return the same kind every time",
    r"Unknown attribute (\S+) of type Users": r"\1 is no number, array or numpy Generator",
    r"Unknown attribute (\S+) of type _Random": r"a compiled rule's rng has random(), and no \1",
    r"Unknown attribute (\S+) of type ShownRequest": r"a request has no \1",
    r"setitem\(readonly": "it writes to an array that is read-only, as idle_cars is",
    r"yield in a closure|locally defined closures": "a generator expression must be a loop",
}


def why_not_compiled(error: Exception) -> str:
    """The cause, and the line of the user's that it is about."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    lines = [line.strip().rstrip(".") for line in text.splitlines()]
    causes = [line for line in lines if line and not line.startswith(_FRAMING)]
    cause = (causes or [type(error).__name__])[0].removeprefix("TypingError: ")
    cause = cause.partition(", defined at ")[0]
    if cause.endswith("for signature:"):
        cause = "numba has no " + [line for line in lines if line.startswith(">>> ")][-1][4:]
    for pattern, plainly in _PLAINLY.items():
        if found := re.search(pattern, cause):
            cause = found.expand(plainly)
            break
    for file, line in re.findall(r'File "(.+?)", line (\d+)', text):
        if is_users_file(path := Path(file)):
            # Code that was sent to a worker has lost its file's name.
            return (
                f"{cause} ({path.name}, line {line})" if path.suffix else f"{cause} (line {line})"
            )
    return cause
