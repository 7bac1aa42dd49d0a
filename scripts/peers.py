#!/usr/bin/env python3
"""Time hyperset against DuckDB, Saxon, jq and jaq, each as a whole process on the same files.

Installs the peers into a folder of its own, checks that all answers agree, and prints each ratio beside its target.
The exit status is 1 if answers differ and 2 if a tool fails. A missed target is reported, and is no error.
"""

import argparse
import json
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from peers_queries import DUCKDB, JQ, SAXON, WORKLOADS, Workload

VERSION = 1
PROJECT = Path(__file__).resolve().parent.parent
COLOURS = {"hyperset": "#0072b2", "duckdb": "#e69f00", "saxon": "#009e73", "jq": "#cc79a7", "jaq": "#8c8c8c"}

RUN_DUCKDB = """
import sys, json, duckdb
duckdb.sql("SET enable_progress_bar = false")
print(json.dumps(duckdb.sql(sys.argv[1]).fetchall()))
"""
RUN_SAXON = """
import sys, saxonche
with saxonche.PySaxonProcessor(license=False) as saxon:
    query = saxon.new_xquery_processor()
    query.set_context(file_name=sys.argv[2])
    query.set_property("!method", "json")
    print(query.run_query_to_string(query_text=sys.argv[1]))
"""


@dataclass(frozen=True)
class Tool:
    name: str
    version: str
    # The command for a workload, if the tool has a query for it.
    command: Callable[[Workload], list[str] | None]


@dataclass(frozen=True)
class Figure:
    workload: str
    tool: str
    seconds: float
    peak_mb: float


@dataclass(frozen=True)
class Verdict:
    """A peer's figure over hyperset's, so that more is better for hyperset."""

    workload: str
    peer: str
    time_ratio: float
    memory_ratio: float
    time_target: float
    memory_target: float | None
    met: bool


def output(command: list[str | Path], folder: Path | None = None) -> str:
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def install_python(folder: Path, package: str) -> tuple[str, str]:
    """The interpreter that has the package, and the package's version."""
    python = folder / "venv/bin/python"
    if not python.exists():
        output([sys.executable, "-m", "venv", folder / "venv"])
    output([python, "-m", "pip", "install", "--quiet", "--disable-pip-version-check", package])
    return str(python), output([python, "-c", f"import importlib.metadata as m; print(m.version('{package}'))"])


def install_jq(folder: Path) -> str:
    """The system's jq, or else Debian's, unpacked into the folder."""
    launcher = folder / "debian/jq"
    if found := shutil.which("jq") or shutil.which(launcher):
        return found
    launcher.parent.mkdir(exist_ok=True)
    output(["apt-get", "download", "jq", "libjq1", "libonig5"], launcher.parent)
    for package in launcher.parent.glob("*.deb"):
        output(["dpkg-deb", "--extract", package, launcher.parent])
    launcher.write_text('#!/bin/sh\nLD_LIBRARY_PATH=$(echo "${0%/*}"/usr/lib/*-gnu*) exec "${0%/*}/usr/bin/jq" "$@"\n')
    launcher.chmod(0o755)
    return str(launcher)


def install_jaq(folder: Path) -> str:
    if not (folder / "bin/jaq").exists():
        output(["cargo", "install", "--locked", "--root", folder, "jaq"])
    return str(folder / "bin/jaq")


def install(name: str, folder: Path) -> Tool:
    folder.mkdir(parents=True, exist_ok=True)
    if name in ("jq", "jaq"):
        program = install_jq(folder) if name == "jq" else install_jaq(folder)
        start, queries = [program, "-c"], JQ
        version = output([program, "--version"]).removeprefix(name).strip("- ")
    else:
        choices = {"duckdb": ("duckdb", RUN_DUCKDB, DUCKDB), "saxon": ("saxonche", RUN_SAXON, SAXON)}
        package, runner, queries = choices[name]
        python, version = install_python(folder, package)
        start = [python, "-c", runner]
    return Tool(name, version, lambda work: [*start, queries[work.name], work.data] if work.name in queries else None)


def hyperset(binary: Path) -> Tool:
    def command(work: Workload) -> list[str]:
        return [str(binary), "query", f"{work.name.split('-')[0]}.delta", "--db", work.data, "--format", "json"]

    return Tool("hyperset", output([binary, "--version"]).split()[-1], command)


def run_once(command: list[str], folder: Path, result: Path) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    with result.open("wb") as out:
        began = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=out)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, result.stem)
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def result_file(folder: Path, workload: str, tool: str) -> Path:
    return folder / f"{tool} on {workload}.out"


def measure(work: Workload, tools: list[Tool], folder: Path, runs: int) -> Iterator[Figure]:
    """Medians. The tools take turns, so that a busy spell on the machine slows all of them."""
    commands = {tool.name: command for tool in tools if (command := tool.command(work))}
    rounds = [
        {name: run_once(command, folder, result_file(folder, work.name, name)) for name, command in commands.items()}
        for _ in range(runs)
    ]
    for name in commands:
        seconds, peaks = zip(*(samples[name] for samples in rounds))
        yield Figure(work.name, name, statistics.median(seconds), statistics.median(peaks))


def answer(work: Workload, path: Path) -> list[tuple[str, ...]]:
    """Sorted rows of text, from a number, a list of values, lists or objects, or hyperset's set of those."""
    value: Any = json.loads(path.read_text())
    if isinstance(value, dict):
        value = next(iter(value.values()), [])

    def cells(row: Any) -> list[Any]:
        if isinstance(row, dict):
            return [row[column] for column in work.columns]
        return row if isinstance(row, list) else [row]

    return sorted(tuple(map(str, cells(row))) for row in (value if isinstance(value, list) else [value]))


def disagreements(work: Workload, figures: list[Figure], folder: Path) -> Iterator[str]:
    ours = answer(work, result_file(folder, work.name, "hyperset"))
    for tool in (figure.tool for figure in figures if figure.workload == work.name):
        theirs = answer(work, result_file(folder, work.name, tool))
        if theirs != ours:
            odd = sorted(set(ours) ^ set(theirs))[:4]
            yield f"{work.name}: hyperset has {len(ours)} rows and {tool} has {len(theirs)}; only one has {odd}"


def judge(work: Workload, figures: list[Figure]) -> Verdict | None:
    """Against the fastest of the peers that the target names."""
    by_tool = {figure.tool: figure for figure in figures if figure.workload == work.name}
    rivals = [by_tool[name] for name in work.rivals if name in by_tool]
    if not rivals:
        return None
    ours, best = by_tool["hyperset"], min(rivals, key=lambda figure: figure.seconds)
    speed, memory = best.seconds / ours.seconds, best.peak_mb / ours.peak_mb
    met = speed >= work.time_target and memory >= (work.memory_target or 0)
    return Verdict(work.name, best.tool, speed, memory, work.time_target, work.memory_target, met)


def table(figures: list[Figure], verdicts: list[Verdict]) -> Iterator[str]:
    """In Markdown. A ratio is the peer's figure over hyperset's."""
    yield "| workload    | tool     | seconds | peak MB | time ratio | memory ratio | target"
    yield "| ----------- | -------- | ------: | ------: | ---------: | -----------: | ---"
    ours = {figure.workload: figure for figure in figures if figure.tool == "hyperset"}
    targets = {
        (it.workload, it.peer): f"time {it.time_target:g}"
        + (f", memory {it.memory_target:g}" if it.memory_target else "")
        + (": met" if it.met else ": missed")
        for it in verdicts
    }
    for it in figures:
        own = ours[it.workload]
        yield (
            f"| {it.workload:<11} | {it.tool:<8} | {it.seconds:7.3f} | {it.peak_mb:7.0f} "
            f"| {it.seconds / own.seconds:10.2f} | {it.peak_mb / own.peak_mb:12.2f} "
            f"| {targets.get((it.workload, it.tool), '')}"
        ).rstrip()


def chart(figures: list[Figure], scale: float) -> str:
    """Bars of time, on a scale that is linear within each workload."""
    left, length, step, gap = 190, 440, 17, 12
    parts, y = [], 32
    for workload in dict.fromkeys(figure.workload for figure in figures):
        bars = [figure for figure in figures if figure.workload == workload]
        longest = max(bar.seconds for bar in bars)
        y += gap
        parts.append(f'<text x="12" y="{y + 11}" font-weight="bold">{workload}</text>')
        for bar in bars:
            width = math.ceil(length * bar.seconds / longest)
            parts += [
                f'<text x="{left - 8}" y="{y + 11}" text-anchor="end">{bar.tool}</text>',
                f'<rect x="{left}" y="{y}" width="{width}" height="{step - 3}" fill="{COLOURS[bar.tool]}"/>',
                f'<text x="{left + width + 6}" y="{y + 11}">{bar.seconds:.2f} s</text>',
            ]
            y += step
    title = f"Time as a whole process at scale {scale:g}. Shorter is faster; each workload has its own axis."
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="700" height="{y + gap}" viewBox="0 0 700 {y + gap}"'
        ' font-family="sans-serif" font-size="12" fill="#222">',
        f"<title>{title}</title>",
        '<rect width="100%" height="100%" fill="#fff"/>',
        f'<text x="12" y="22" font-size="14">{title}</text>',
        *parts,
        "</svg>\n",
    ])


def arguments() -> argparse.Namespace:
    peers, names = [name for name in COLOURS if name != "hyperset"], [work.name for work in WORKLOADS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--binary", type=Path, default=PROJECT / "target/release/hyperset", help="default: the release build")
    add("--folder", type=Path, default=PROJECT / "target/peers", help="where peers are installed (target/peers)")
    add("--scale", type=float, default=1.0, help="as for `hyperset bench` (1)")
    add("--seed", type=int, default=1, help="as for `hyperset bench` (1)")
    add("--runs", type=int, default=3, choices=range(1, 100), metavar="N", help="runs to take the median of (3)")
    add("--skip", action="append", default=[], choices=peers, help="neither install nor run this peer (repeatable)")
    add("--only", action="append", choices=names, metavar="WORKLOAD", help=f"{', '.join(names)} (repeatable)")
    add("--json", type=Path, metavar="FILE", help="also write the figures as JSON")
    add("--svg", type=Path, metavar="FILE", help="also draw the chart")
    return parser.parse_args()


def main(options: argparse.Namespace) -> int:
    binary = options.binary.resolve()
    tools = [hyperset(binary)]
    tools += [install(name, options.folder.resolve()) for name in COLOURS if name not in ["hyperset", *options.skip]]
    workloads = [work for work in WORKLOADS if not options.only or work.name in options.only]
    with tempfile.TemporaryDirectory(prefix="hyperset-peers-") as scratch:
        folder, names = Path(scratch), ",".join(work.name for work in workloads)
        sizes = [f"--scale={options.scale}", f"--seed={options.seed}"]
        output([binary, "bench", "--no-run", "--keep", folder, "--only", names, *sizes])
        # A child's peak memory is never reported as less than this process's, so answers are read only afterwards.
        figures = [figure for work in workloads for figure in measure(work, tools, folder, options.runs)]
        faults = [fault for work in workloads for fault in disagreements(work, figures, folder)]
    if faults:
        print(*(f"error: {fault}" for fault in faults), sep="\n", file=sys.stderr)
        return 1

    verdicts = [verdict for work in workloads if (verdict := judge(work, figures))]
    versions = {tool.name: tool.version for tool in tools}
    print(", ".join(f"{name} {version}" for name, version in versions.items()))
    print(f"scale {options.scale:g}, median of {options.runs}; all answers agree\n")
    print(*table(figures, verdicts), sep="\n")
    if options.json:
        report = {"version": VERSION, "scale": options.scale, "seed": options.seed, "runs": options.runs}
        report |= {"cores": os.cpu_count(), "tools": versions}
        report |= {"figures": [asdict(it) for it in figures], "targets": [asdict(it) for it in verdicts]}
        options.json.write_text(json.dumps(report, indent=2) + "\n")
    if options.svg:
        options.svg.write_text(chart(figures, options.scale))
    return 0


def exit_with(work: Callable[[], int]) -> None:
    """Exits with the status that `work` gives, or with 2 and a message if a file or a tool fails."""
    try:
        sys.exit(work())
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    exit_with(lambda: main(arguments()))
