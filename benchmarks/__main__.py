"""Print the table of docs/benchmarks.md. Name some of its parts to run only those."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

from benchmarks import codec, designer, link, proofs, rigs, sliding, testbed

modules = (designer, sliding, proofs, codec, link, testbed, rigs)
parts = {module.__name__.removeprefix("benchmarks."): module for module in modules}
os.environ["PYTHONPATH"] = str(Path(__file__).resolve().parent.parent)
missed = 0
print("| Work | Target | Measured |\n|---|---|---|")
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for name in sys.argv[1:] or parts:
        for *cells, met, on_time in parts[name].rows():
            verdict = " **(missed)**" if not met else "" if on_time else " **(over the target)**"
            print(f"| {' | '.join(cells)}{verdict} |", flush=True)
            missed += not met
sys.exit(missed > 0)
