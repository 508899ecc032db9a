"""The checker's targets."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, python, timed
from isifree import ISIFree, check, design, prove

_ROOT = Path(__file__).resolve().parent.parent


def rows() -> Iterator[Row]:
    cases = {(k + 1, k, d) for k in (1, 2, 3) for d in range(1, 9)}
    cases |= {(n, k, d) for k, d in [(1, 1), (2, 1), (3, 1), (1, 3)] for n in range(1, 13)}
    families = ("fixed-length", "optimal")
    proofs = [prove(design(ISIFree(n, k), d, family)) for n, k, d in cases for family in families]
    seconds = sum(timed(check, proof)[0] for proof in proofs)
    work = f"Checking the paper's {len(proofs)} cases"
    yield Row(work, "20 s", f"{seconds:.1f} s", on_time=seconds <= 20)
    run = python(
        str(_ROOT / "isifree/proofs/checker.py"), str(_ROOT / "data/proofs/sliding-4.json")
    )
    found = f"{run.seconds:.0f} s, {run.megabytes:.0f} MB"
    yield Row("Checking C(4)", "30 s, 1 GB", found, run.megabytes <= 1000, run.seconds <= 30)
