"""Timers, and the form of a result."""

import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any, NamedTuple

# Linux counts a parent's memory in its child's peak, so a bare interpreter starts the command.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:]).returncode
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(f"\\n{status} {time.perf_counter() - start} {peak}")
"""


class Row(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool = True  # the target's ratios, gaps and memory, which any machine must meet
    on_time: bool = True  # its times, which depend on the machine and are only reported


class Run(NamedTuple):
    output: str
    seconds: float
    megabytes: float


def timed(function: Callable[..., Any], *arguments: Any, repeats: int = 1) -> tuple[float, Any]:
    """The best time of some calls, and the result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function(*arguments)
        times.append(time.perf_counter() - start)
    return min(times), result


def python(*arguments: str, status: int = 0) -> Run:
    """Run a new interpreter, with its start-up, and take its wall time and peak memory."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    output, _, last = done.stdout.rstrip().rpartition("\n")
    code, seconds, peak = last.split()
    if int(code) != status:
        raise RuntimeError(f"{arguments} ended with status {code}: {done.stderr}")
    return Run(output, float(seconds), int(peak) / (1e6 if sys.platform == "darwin" else 1e3))


def command(line: str, status: int = 0) -> Run:
    """Run an isifree command."""
    return python("-m", "isifree", *line.split(), status=status)
