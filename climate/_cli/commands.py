"""One function for each command. Each hands its arguments on, and prints what comes back."""

import shlex
import textwrap
from argparse import Namespace
from pathlib import Path

from .. import _api, _screen
from .._config.parse import load_config
from .._core.progress import Progress
from .._data import cmip_patterns, north_atlantic
from .._job import apply as applying
from .._job import check as checking
from .._job import report as reporting
from .._report.names import PAGE

_CLUSTER_COLUMNS = ["cluster", "members", "best_rank", "best_r", "lon", "lat", "depth"]
_CLUSTERS_SHOWN = 10
_LINE_LENGTH = 100
_DATA_SETS = {"north-atlantic": north_atlantic, "cmip-patterns": cmip_patterns}


def _folder(args: Namespace) -> Path:
    return args.output or load_config(args.config).output or Path("results")


def _command(name: str, path: Path) -> str:
    return f"shga-climate {name} {shlex.quote(str(path))}"


def run(args: Namespace) -> None:
    options = {key: value for key, value in vars(args).items() if key not in ("command", "config")}
    folder = _folder(args)
    result = _api.run(args.config, **options)
    if args.quiet:
        return
    best = result.clusters.head(_CLUSTERS_SHOWN).filter(_CLUSTER_COLUMNS).round(3)
    print(f"\nThe best clusters of regions:\n{best.to_string(index=False)}\n")
    for line in result.verdict.split("\n"):
        print(textwrap.fill(line, _LINE_LENGTH, subsequent_indent="  ", break_on_hyphens=False))
    print(f"\nThe result is in {folder}. Open {PAGE} there.")


def init(args: Namespace) -> None:
    from .._data.sample import write_sample  # it loads Matplotlib

    config = write_sample(args.dir)
    Progress(args.quiet).say(f"Wrote the synthetic sample. Next: {_command('run', config)}")


def fetch(args: Namespace) -> None:
    progress = Progress(args.quiet)
    data = _DATA_SETS[args.data]
    configs = data.fetch(args.to or data.default_folder(), args.source, progress)
    progress.say(f"{data.CREDIT}\nAll files are verified. Next, one of:")
    for config in configs:
        progress.say(f"  {_command('run', config)}")


def check(args: Namespace) -> None:
    checking.check(load_config(args.config), _folder(args), Progress(args.quiet))


def screen(args: Namespace) -> None:
    _screen.screen(args.config, output=args.output, overwrite=args.overwrite, quiet=args.quiet)


def report(args: Namespace) -> None:
    progress = Progress(args.quiet)
    page = reporting.report(args.result_dir, args.cut, progress)
    progress.say(f"Wrote the figures and {page}")


def apply(args: Namespace) -> None:
    applying.apply(args.result_dir, args.config, args.output, args.overwrite, Progress(args.quiet))
