"""Commands for the user to paste into this system's shell."""

import os
import re
import shlex
from subprocess import list2cmdline

IS_WINDOWS = os.name == "nt"
# Neither cmd nor PowerShell gives these a meaning.
_PLAIN_ON_WINDOWS = re.compile(r"[\w+=:./\\-]+")


def quoted(word: object) -> str:
    text = str(word)
    if not IS_WINDOWS:
        return shlex.quote(text)
    # list2cmdline knows the rules for quotes and backslashes, but quotes only a word with a space in it.
    return text if _PLAIN_ON_WINDOWS.fullmatch(text) else '"' + list2cmdline([" " + text]).removeprefix('" ')


def command(*words: object) -> str:
    return " ".join(map(quoted, words))
