"""The designer's targets."""

import itertools
import json
import random
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, command, python, timed
from isifree import ISIFree, design


def _design(types, memory, delay):
    return design(ISIFree(types, memory), delay)


def rows() -> Iterator[Row]:
    _design(2, 1, 1)
    paper = [timed(_design, k + 1, k, d, repeats=3)[0] for k in (1, 2, 3) for d in range(1, 6)]
    span = f"{min(paper) * 1e3:.0f} to {max(paper) * 1e3:.0f} ms"
    yield Row("The paper's cases (k <= 3, d <= 5)", "milliseconds", span, on_time=max(paper) < 0.1)

    grid = {}
    for case in itertools.product(range(1, 9), range(1, 5), range(1, 17)):
        seconds, code = timed(_design, *case)
        grid[case] = seconds, code.upper_bound - code.rate
    for types, delay, limit in [(6, 9, "1e-9"), (8, 16, "1e-7")]:
        part = [found for (n, _, d), found in grid.items() if n <= types and d <= delay]
        gap, times = max(gap for _, gap in part), sorted(seconds for seconds, _ in part)
        yield Row(
            f"All {len(part)} of N <= {types}, k <= 4, d <= {delay}",
            f"gap <= {limit}, 5 s each",
            f"gap {gap:.1e}; median {times[len(times) // 2]:.2f} s, slowest {times[-1]:.1f} s",
            gap <= float(limit),
            times[-1] <= 5,
        )

    Path("message").write_bytes(random.Random(0).randbytes(10_000))
    for n, k, d in [(2, 1, 32), (4, 3, 12), (16, 2, 6), (8, 7, 6)]:
        run = command(f"design --types {n} --memory {k} --delay {d} --json -o code.json")
        command("encode code.json message -o symbols")
        command("decode code.json symbols -o copy")
        gap, back = (
            json.loads(run.output)["gap"],
            Path("copy").read_bytes() == Path("message").read_bytes(),
        )
        yield Row(
            f"({n},{k},{d}), then a round trip",
            "gap <= 1e-5, 15 s, 1 GB",
            f"gap {gap:.1e}, {run.seconds:.1f} s, {run.megabytes:.0f} MB",
            back and gap <= 1e-5 and run.megabytes <= 1000,
            run.seconds <= 15,
        )

    for case in [(6, 5, 6), (2, 1, 24)]:
        baseline = python("-m", "benchmarks.integer_programme", *map(str, case))
        rate, seconds = map(float, baseline.output.split()[-2:])
        ours, code = timed(_design, *case)
        yield Row(
            f"{case} against the integer programme".replace(", ", ","),
            "20 times faster, no lower rate",
            f"{seconds / ours:.0f} times ({ours:.2f} s, {seconds:.0f} s); "
            f"rate {code.rate - rate:+.0e}",
            seconds >= 20 * ours and code.rate >= rate - 1e-12,
        )

    run = command("capacity --types 21 --memory 20")
    yield Row(
        "Capacity for N = 21, k = 20", "10 s", f"{run.seconds:.1f} s", on_time=run.seconds <= 10
    )

    others = ["--rll 1,3 --delay 4", "--rll 1,7 --delay 8", "--rll 2,7 --delay 8"]
    others += ["--rll 2,10 --delay 17", "--homopolymer 3 --delay 1", "--homopolymer 3 --delay 5"]
    slowest = max(command(f"design {options}").seconds for options in others)
    yield Row(
        "Six run-length and DNA codes", "5 s each", f"slowest {slowest:.1f} s", on_time=slowest <= 5
    )

    rng = random.Random(0)
    edges = [
        f"{state},{symbol},{(state + 1) % 200 if symbol == 'a' else rng.randrange(200)}"
        for state in range(200)
        for symbol in "abcd"[: rng.randint(2, 4)]
    ]
    Path("graph.csv").write_text("\n".join(edges))
    run = command("design --graph graph.csv --delay 4 --json")
    yield Row(
        "A random graph of 200 states, d = 4",
        "30 s, 1 GB",
        f"gap {json.loads(run.output)['gap']:.1e}, {run.seconds:.1f} s, {run.megabytes:.0f} MB",
        run.megabytes <= 1000,
        run.seconds <= 30,
    )

    too_large = [
        "21 --memory 20 --delay 6",
        "12 --memory 11 --delay 30",
        "2 --memory 1 --delay 999",
    ]
    too_large.append("2 --memory 1 --delay 5 --method exhaustive")
    too_large.append("2 --memory 1 --delay 9 --method sliding")
    slowest = max(command(f"design --types {options}", status=1).seconds for options in too_large)
    yield Row(
        "Refusing five oversized designs",
        "1 s each",
        f"slowest {slowest:.2f} s",
        on_time=slowest <= 1,
    )

    seconds = command("--help").seconds
    yield Row("`isifree --help`", "0.5 s", f"{seconds:.2f} s", on_time=seconds <= 0.5)
