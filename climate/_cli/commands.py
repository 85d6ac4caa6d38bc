"""One function for each command."""

import shlex
import textwrap
from argparse import Namespace
from pathlib import Path

from .. import _api
from .._config.parse import load_config
from .._config.schema import Config
from .._core.errors import InputError
from .._core.files import replacing
from .._core.progress import Progress
from .._data import north_atlantic
from .._job import apply as applying
from .._job import check as checking
from .._job.folder import locked
from .._job.run import write
from .._read.ensemble import read_ensemble
from .._report.names import PAGE
from .._results import store

_CLUSTER_COLUMNS = ["cluster", "members", "best_rank", "best_r", "lon", "lat", "depth"]


def run(args: Namespace) -> None:
    options = {key: value for key, value in vars(args).items() if key not in ("command", "config")}
    folder = _folder(args, load_config(args.config))
    result = _api.run(args.config, **options)
    if not args.quiet:
        best = result.clusters.head(7).filter(_CLUSTER_COLUMNS).round(3)
        print(f"\nThe best clusters of regions:\n{best.to_string(index=False)}\n")
        for line in result.verdict.split("\n"):
            print(textwrap.fill(line, 100, subsequent_indent="  "))
        print(f"\nThe result is in {folder}. Open {PAGE} there.")


def _folder(args: Namespace, config: Config) -> Path:
    return args.output or config.output or Path("results")


def init(args: Namespace) -> None:
    from .._data.sample import write_sample  # it loads Matplotlib

    write_sample(args.dir)
    config = shlex.quote(str(args.dir / "model_config.yaml"))
    Progress(args.quiet).say(f"Wrote the synthetic sample. Next: shga-climate run {config}")


def fetch(args: Namespace) -> None:
    progress = Progress(args.quiet)
    configs = north_atlantic.fetch(
        args.to or north_atlantic.default_folder(), args.source, progress
    )
    progress.say(f"{north_atlantic.CREDIT}\nAll files are verified. Next, one of:")
    for config in configs:
        progress.say(f"  shga-climate run {shlex.quote(str(config))}")


def check(args: Namespace) -> None:
    config = load_config(args.config)
    checking.check(config, _folder(args, config), Progress(args.quiet))


def report(args: Namespace) -> None:
    progress, record = Progress(args.quiet), store.read_record(args.result_dir)
    path = args.result_dir if args.result_dir.is_dir() else args.result_dir.parent
    with locked(path) as folder:
        folder.has_result()
        write(record if args.cut is None else record.with_cut(args.cut), folder, progress)
    progress.say(f"Wrote the figures and {path / PAGE}")


def apply(args: Namespace) -> None:
    progress, record = Progress(args.quiet), store.read_record(args.result_dir)
    config = load_config(args.config)
    folder = _folder(args, config)
    table_path, summary_path = folder / "applied.csv", folder / "applied.json"
    if not args.overwrite and (table_path.exists() or summary_path.exists()):
        raise InputError(
            f"{folder} already holds applied.csv. Use --overwrite, or choose another --output"
        )
    table, summary = applying.apply(record, read_ensemble(config, progress)[0], config)
    folder.mkdir(parents=True, exist_ok=True)
    with replacing(table_path) as table_draft, replacing(summary_path) as summary_draft:
        store.write_csv(table_draft, table)
        store.write_json(summary_draft, summary)
    for warning in summary["warnings"]:
        progress.warn(warning)
    progress.say(table.head(10).to_string(index=False, float_format="{:.4g}".format))
    progress.say(
        f"\nOn {summary['models']} models, the median r of the {len(table)} regions is "
        f"{summary['median_r']:.3f}."
    )
    for key, who in (("skill", "the best region"), ("consensus_skill", "the consensus")):
        if key in summary:
            progress.say(f"With the stored lines, the skill of {who} is {summary[key]:.2f}.")
    progress.say(f"Wrote {table_path} and {summary_path.name}")
