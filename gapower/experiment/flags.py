"""The arguments of `gapower run` that `gapower.sweep` takes too. Their names are Hydra's."""

from argparse import ArgumentError, ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path

from gapower.system.errors import InputError
from gapower.system.shell import command

_INSTEAD = {
    "--info": "--cfg all prints the config, with its search path under hydra.runtime",
    "--hydra-help": "see --help",
    "--shell-completion": "gapower has no completion",
    "--experimental-rerun": "the same command with the same out resumes a sweep",
}
_SHORT = {"-i": "--info", "-sc": "--shell-completion"}


def add_flags(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("overrides", nargs="*", metavar="KEY=VALUE")
    add("-m", "--multirun", action="store_true", help="sweep over every combination")
    add("-r", "--run", action="store_false", dest="multirun", default=False, help="one trial, which is the default")
    add("-cd", "--config-dir", type=Path, metavar="DIR", help="your own algo/, case/ and experiment/ files")
    add("-cn", "--config-name", default="config", metavar="NAME", help="the primary config, in place of config.yaml")
    add("-cp", "--config-path", type=Path, metavar="DIR", help="as --config-dir, but its files win over gapower's")


def add_overrides(options: Namespace, rest: Sequence[str]) -> None:
    """argparse leaves over those that follow a flag."""
    for word in rest:
        if word.startswith("-"):
            flag = word.partition("=")[0]
            advice = _INSTEAD.get(_SHORT.get(flag, flag))
            raise InputError(f"{flag}: does not apply here; {advice}" if advice else f"unrecognized argument: {word}")
    # Windows' cmd passes on the single quotes of a command that was written for another shell.
    options.overrides = [word[1:-1] if word[:1] == word[-1:] == "'" else word for word in (*options.overrides, *rest)]


def parse_flags(arguments: Sequence[str | Path], multirun: bool = True) -> Namespace:
    parser = ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    add_flags(parser)
    parser.set_defaults(multirun=multirun)
    try:
        options, rest = parser.parse_known_args(list(map(str, arguments)))
    except ArgumentError as error:
        raise InputError(str(error)) from None
    add_overrides(options, rest)
    return options


def flag_words(options: Namespace) -> list[str]:
    """The flags that a later command needs to find the same configs."""
    given = {"--config-dir": options.config_dir, "--config-path": options.config_path}
    given["--config-name"] = None if options.config_name == "config" else options.config_name
    return [word for flag, value in given.items() if value for word in (flag, str(value))]


def as_command(options: Namespace) -> str:
    return command("gapower", "run", *["-m"] * options.multirun, *flag_words(options), *options.overrides)
