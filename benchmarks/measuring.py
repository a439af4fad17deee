"""Every figure is a ratio of medians. The sides take turns, so that drift touches them alike."""

import os
import subprocess
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from statistics import median
from time import perf_counter


@dataclass(frozen=True)
class Finished:
    seconds: float
    peak_mb: int
    output: str


def run_process(command: Sequence[object], env: Mapping[str, str] | None = None) -> Finished:
    with tempfile.TemporaryFile("w+") as output:
        start = perf_counter()
        process = subprocess.Popen(list(map(str, command)), env=env, stdout=output, stderr=output)
        _, process.returncode, used = os.wait4(process.pid, 0)
        seconds = perf_counter() - start
        output.seek(0)
        finished = Finished(seconds, used.ru_maxrss // 1024, output.read())
    if process.returncode:
        raise SystemExit(finished.output)
    return finished


def timed(work: Callable[[], object]) -> float:
    start = perf_counter()
    work()
    return perf_counter() - start


def medians(rounds: int, *sides: Callable[[], float]) -> list[float]:
    """Each side does its work once, and returns the seconds that count."""
    taken = [[side() for side in sides] for _ in range(rounds)]
    return [median(seconds) for seconds in zip(*taken, strict=True)]


def require_equal(found: object, expected: object) -> None:
    if found != expected or not expected:
        raise SystemExit(f"The counts differ:\n  {found}\n  {expected}")


def report(what: str, ours: float, theirs: float, *, most: float = 0, least: float = 0) -> None:
    ratio = ours / theirs
    goal = f"at most {most:g}" if most else f"at least {least:.2g}" if least else ""
    met = ratio <= most if most else ratio >= least
    verdict = f"  [{goal}: {'met' if met else 'MISSED'}]" if goal else ""
    print(f"  {what}: {ratio:.2f}× ({_shown(ours)} against {_shown(theirs)}){verdict}", flush=True)


def _shown(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.1f} ms"
