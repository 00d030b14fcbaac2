"""The exception that means "fix your input", the warning that means "fix gapower", and wording for messages."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

# A command that is interrupted does not wait for the thread of this name.
COMPILER_THREAD = "gapower-compiler"
# A warning names this many places, and counts the rest.
EXAMPLES = 3


class InputError(ValueError):
    """Bad input. Each of `problems` is one line that names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class DisagreementWarning(RuntimeWarning):
    """Two parts of gapower judge one plan differently."""


def listing(items: Sequence[object], most: int = 12) -> str:
    shown = ", ".join(map(str, items[:most]))
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"


def suggest(word: str, known: Iterable[str]) -> str:
    choices = list(known)
    close = get_close_matches(word, choices, n=1)
    return f"did you mean '{close[0]}'?" if close else f"choose from {listing(choices, 30)}"
