"""`init`: write the synthetic sample."""

import shlex
from argparse import Namespace

from .._core.progress import Progress
from .._data.sample import write_sample


def main(args: Namespace) -> None:
    config = shlex.quote(str(write_sample(args.dir)))
    Progress(args.quiet).say(f"Wrote the synthetic sample. Next: shga-climate run {config}")
