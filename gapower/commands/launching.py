"""The start of `gapower run`: workers import their libraries while this process imports its own."""

from argparse import Namespace

from gapower.experiment.backends import local_workers
from gapower.experiment.request import read_request
from gapower.imports import import_lasting


def run(options: Namespace) -> int:
    request = read_request(options)
    with local_workers(request.launch, 1 if options.cfg else request.trials):
        return import_lasting("gapower.commands.sweeping").run(options, request)
