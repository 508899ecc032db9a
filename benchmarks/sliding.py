"""The sliding method's targets."""

import json
from collections.abc import Iterator

from benchmarks.measure import Row, Run, command


def _design(case: str) -> tuple[Run, dict]:
    types, memory, delay = case.strip("()").split(",")
    run = command(
        f"design --types {types} --memory {memory} --delay {delay} --method sliding --json"
    )
    return run, json.loads(run.output)


def rows() -> Iterator[Row]:
    _design("(4,3,2)")  # so that Numba has compiled
    for case, seconds in [("(2,1,3)", 2), ("(4,3,2)", 10), ("(1,5,10)", 10), ("(2,1,4)", 60)]:
        run, code = _design(case)
        yield Row(
            f"Sliding {case}",
            f"proved best, {seconds} s, 1 GB",
            f"rate {code['rate']:.9f}, gap {code['gap']:.0e}, {run.seconds:.1f} s, "
            f"{run.megabytes:.0f} MB",
            code["proved_best"] and run.megabytes <= 1000,
            run.seconds <= seconds,
        )
    for case, least in [("(2,1,5)", 1.2711862), ("(2,1,6)", 1.2714392)]:
        run, code = _design(case)
        yield Row(
            f"Sliding {case}",
            f"rate {least}, 60 s, 1 GB",
            f"rate {code['rate']:.9f}, {run.seconds:.0f} s, {run.megabytes:.0f} MB",
            code["rate"] >= least and run.megabytes <= 1000,
            run.seconds <= 60,
        )
    run = command("design --types 2 --memory 1 --delay 8 --method sliding --time-limit 5")
    yield Row(
        "Sliding (2,1,8), with `--time-limit 5`",
        "8 s",
        f"{run.seconds:.1f} s",
        True,
        run.seconds <= 8,
    )
    run, code = _design("(2,1,8)")
    short = code["capacity"] - code["rate"]
    yield Row(
        "Sliding (2,1,8)",
        "5e-5 below capacity, 60 s, 1 GB",
        f"{short:.1e}, {run.seconds:.0f} s, {run.megabytes:.0f} MB",
        short <= 5e-5 and run.megabytes <= 1000,
        run.seconds <= 60,
    )
