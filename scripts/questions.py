#!/usr/bin/env python3
"""Time the everyday questions of `hyperset bench` against DuckDB, and check that the answers agree.

Every spelling runs as a whole `hyperset query` process. DuckDB is timed from opening the file, without its start-up.
Each time is the best of a few runs. DuckDB is installed into a folder of its own. Needs `prlimit` and `timeout`.
The exit status is 1 if an answer is wrong and 2 if a tool fails. A slow question is reported, and is no error.
"""

import argparse
import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Any

from peers import PROJECT, exit_with, install_python, output, run_once

# A question is slow if it takes more than so many times DuckDB's time, plus so many seconds.
SLOW_FACTOR, SLOW_SLACK = 2, 0.05
# A run that takes more seconds than this is not repeated.
LONG = 2
# The exit status of `timeout` when the time is up.
TIMED_OUT = 124

RUN_DUCKDB = """
import sys, time, duckdb
connection = duckdb.connect()
connection.execute("SET enable_progress_bar = false")
began = time.perf_counter()
answer = connection.execute(sys.argv[1]).fetchone()[0]
print(str(answer).lower(), time.perf_counter() - began)
"""

# An entry of `questions.json`.
Question = dict[str, Any]


@dataclass(frozen=True)
class Run:
    seconds: float = math.inf
    peak_mb: float = 0
    answer: str | None = None
    # Why there is no answer.
    failure: str | None = None


@dataclass(frozen=True)
class Runner:
    """Runs processes in the folder of the data, within the limits."""

    engine: Path
    python: str
    folder: Path
    result: Path
    limit: float
    memory_gb: float
    runs: int

    def process(self, command: list[str]) -> Run:
        limits = ["prlimit", f"--data={int(self.memory_gb * 1e9)}", "--core=0", "timeout", str(self.limit)]
        try:
            seconds, peak_mb = run_once([*limits, *command], self.folder, self.result)
        except subprocess.CalledProcessError as error:
            return Run(failure="timeout" if error.returncode == TIMED_OUT else "failed")
        return Run(seconds, peak_mb, self.result.read_text().strip())

    def best(self, run: Callable[[], Run]) -> Run:
        first = run()
        repeats = [run() for _ in range(self.runs - 1) if first.seconds < LONG]
        return min([first, *repeats], key=lambda it: it.seconds)

    def hyperset(self, question: Question) -> list[Run]:
        """A run for each spelling."""

        def spelt(language: str, text: str) -> Run:
            command = [str(self.engine), "query", "--lang", language, "-e", text, "--format", "json", *question["data"]]
            return self.best(lambda: self.process(command))

        return [spelt(**spelling) for spelling in question["spellings"]]

    def duckdb(self, question: Question) -> Run:
        def once() -> Run:
            run = self.process([self.python, "-c", RUN_DUCKDB, question["sql"]])
            if run.answer is None:
                return run
            answer, seconds = run.answer.split()
            return Run(float(seconds), run.peak_mb, answer)

        return self.best(once)


def value(answer: str) -> Decimal | str:
    """A number by its size, so that trailing zeros make no difference. SQL's null is an empty sum or maximum."""
    if answer in ("none", "{}"):
        return Decimal(0)
    try:
        return Decimal(answer)
    except InvalidOperation:
        return answer


@dataclass(frozen=True)
class Comparison:
    question: Question
    ours: list[Run]
    theirs: Run
    limit: float

    @property
    def slowest(self) -> float:
        return max(run.seconds for run in self.ours)

    @property
    def ratio(self) -> float:
        """DuckDB's time over ours. A run that gave no answer counts as taking the whole limit."""
        return min(self.theirs.seconds, self.limit) / min(self.slowest, self.limit)

    @property
    def is_wrong(self) -> bool:
        return len({value(run.answer) for run in [*self.ours, self.theirs] if run.answer is not None}) > 1

    @property
    def is_slow(self) -> bool:
        return math.isinf(self.slowest) or self.slowest > SLOW_FACTOR * self.theirs.seconds + SLOW_SLACK

    def row(self) -> str:
        notes = [f"WRONG {[run.answer for run in self.ours]}"] if self.is_wrong else []
        if self.is_slow:
            notes.append(f"slow ({', '.join(run.failure or f'{run.seconds:.2f}' for run in self.ours)})")
        if self.theirs.failure:
            notes.append(f"unchecked (DuckDB: {self.theirs.failure})")
        return (
            f"{self.question['name']:<29} {self.question['kind']:<24} {self.slowest:7.3f} "
            f"{max(run.peak_mb for run in self.ours):5.0f} {self.theirs.seconds:7.3f} {self.ratio:6.2f} "
            f"{self.theirs.answer or '-':>15}  {' '.join(notes)}"
        ).rstrip()


HEADING = f"{'question':<29} {'kind':<24} {'seconds':>7} {'MB':>5} {'DuckDB':>7} {'ratio':>6} {'answer':>15}"


def listing(binary: Path, folder: Path, scale: float | None) -> Any:
    """The `questions.json` of the folder. The data is generated unless it is there, at the scale if one is given."""
    path = folder / "questions.json"
    if not path.exists() or scale not in (None, json.loads(path.read_text())["scale"]):
        output([binary, "bench", "--only", "questions", "--no-run", "--keep", folder, f"--scale={scale or 1}"])
    return json.loads(path.read_text())


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("binary", type=Path, help="the hyperset that generates the data and runs the queries")
    add("--engine", type=Path, metavar="BINARY", help="run the queries with this hyperset instead")
    add("--scale", type=float, help="as for `hyperset bench` (that of the data in --dir, or else 1)")
    add("--only", default="", metavar="TEXT", help="only the questions whose name or kind has this text")
    add("--limit", type=float, default=10, metavar="SECONDS", help="give up on a run after this long (10)")
    add("--memory", type=float, default=4, metavar="GB", help="give a run this much memory (4)")
    add("--runs", type=int, default=3, choices=range(1, 100), metavar="N", help="runs to take the best of (3)")
    add("--dir", type=Path, help="keep the data and the questions here, and reuse those that are there")
    add("--folder", type=Path, default=PROJECT / "target/peers", help="where DuckDB is installed (target/peers)")
    return parser.parse_args()


def main(options: argparse.Namespace) -> int:
    binary, engine = options.binary.resolve(), (options.engine or options.binary).resolve()
    ours = output([engine, "--version"])
    python, version = install_python(options.folder.resolve(), "duckdb")
    with tempfile.TemporaryDirectory(prefix="hyperset-questions-") as scratch:
        folder = (options.dir or Path(scratch)).resolve()
        listed = listing(binary, folder, options.scale)
        questions = [it for it in listed["questions"] if options.only in it["name"] or options.only in it["kind"]]
        if not questions:
            print(f"error: no question has `{options.only}` in its name or kind", file=sys.stderr)
            return 2
        runner = Runner(engine, python, folder, Path(scratch, "answer"), options.limit, options.memory, options.runs)
        print(f"{ours}, duckdb {version}, scale {listed['scale']:g}, best of {options.runs}\n\n{HEADING}")
        results = []
        for question in questions:
            results.append(Comparison(question, runner.hyperset(question), runner.duckdb(question), options.limit))
            print(results[-1].row(), flush=True)

    wrong, slow = sum(it.is_wrong for it in results), sum(it.is_slow for it in results)
    mean = statistics.geometric_mean(it.ratio for it in results)
    print(f"\n{len(results)} questions, {wrong} wrong, {slow} slow")
    print(f"DuckDB's time over ours, geometric mean: {mean:.2f}")
    return 1 if wrong else 2 if any(it.theirs.failure == "failed" for it in results) else 0


if __name__ == "__main__":
    exit_with(lambda: main(arguments()))
