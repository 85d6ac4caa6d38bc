"""What the optimizer's benchmarks share: the stored runs, and Markdown tables."""

import argparse
import json
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

Run = dict[str, Any]
RUNS = Path("benchmark_runs")


def add_run_arguments(parser: argparse.ArgumentParser, runs: int) -> None:
    parser.add_argument("--runs", type=int, default=runs, help="for each problem")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=None)
    parser.add_argument("--folder", type=Path, default=RUNS)


def run_missing(
    run_once: Callable[..., Run], tasks: dict[Path, tuple[Any, ...]], workers: int | None
) -> None:
    """Store `run_once(*arguments)` under each path that does not exist yet."""
    missing = {path: arguments for path, arguments in tasks.items() if not path.exists()}
    with ProcessPoolExecutor(workers, initializer=threadpool_limits, initargs=(1,)) as pool:
        paths = {pool.submit(run_once, *arguments): path for path, arguments in missing.items()}
        for done, task in enumerate(as_completed(paths), 1):
            path = paths[task]
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(".part")
            draft.write_text(json.dumps(task.result()))
            draft.replace(path)
            print(f"{done}/{len(paths)} {path.parent.name} {task.result()}", flush=True)


def stored_runs(folder: Path) -> list[Run]:
    return [json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))]


def markdown(header: list[str], rows: Iterable[list[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
