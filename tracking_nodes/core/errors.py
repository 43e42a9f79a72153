"""The one error that stands for a user's mistake."""

from collections.abc import Iterable
from difflib import get_close_matches

BAD_INPUT_CODE = 2
"""The exit code after an `InputError`."""
_TYPO_SIMILARITY = 0.66


class InputError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class UnknownName(InputError):
    """`name` is not among the `valid` names of `what`."""

    what = name = ""
    valid: Iterable[str] = ()


def resembles(name: str, valid: Iterable[str]) -> bool:
    """Whether a name is more likely a misspelling of one of `valid` than another program's."""
    return bool(get_close_matches(name.lower(), list(valid), n=1, cutoff=_TYPO_SIMILARITY))


def unknown(what: str, name: object, valid: Iterable[str]) -> InputError:
    """The error for a name that is not among `valid`, naming the nearest one that is."""
    names = sorted(set(valid))
    nearest = get_close_matches(str(name).lower(), names, n=1, cutoff=0.0)
    hint = f"did you mean '{nearest[0]}'?" if nearest else "there are none here."
    choices = f" Choose from: {', '.join(names)}" if 1 < len(names) <= 12 else ""
    error = UnknownName(f"unknown {what} {name!r}; {hint}{choices}")
    error.what, error.name, error.valid = what, str(name), names
    return error
