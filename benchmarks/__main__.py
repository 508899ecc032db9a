"""Print the table of docs/benchmarks.md. Name designer, codec or link to run only that part."""

import contextlib
import os
import sys
import tempfile
from pathlib import Path

from benchmarks import codec, designer, link

parts = {"designer": designer, "codec": codec, "link": link}
os.environ["PYTHONPATH"] = str(Path(__file__).resolve().parent.parent)
missed = 0
print("| Work | Target | Measured | Met |\n|---|---|---|---|")
with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
    for name in sys.argv[1:] or parts:
        for *cells, met in parts[name].rows():
            print(f"| {' | '.join(cells)} | {'yes' if met else '**no**'} |", flush=True)
            missed += not met
sys.exit(missed > 0)
