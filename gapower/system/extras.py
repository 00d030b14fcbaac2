"""The libraries that gapower's extras bring."""

from importlib.metadata import requires


def install_command(library: str) -> str:
    """It names the library itself, since gapower is on no package index from which pip could take an extra."""
    wanted = next(each for each in requires("gapower") or () if each.startswith(f"{library}>"))
    return f'pip install "{wanted.partition(";")[0].strip()}"'
