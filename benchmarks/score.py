"""Count the wrong bits in a folder of recorded transmissions, named by FOLDER in the environment.

It holds the recordings, and sent.csv with the columns file, slot_s, preamble and bits. A further
column, code, may name each recording's code file, which is otherwise code.json.
TIME_UNIT is that of the recordings, by default ms.
"""

import csv
import io
import os
import sys
from pathlib import Path

import isifree
from isifree import link, testbed
from isifree.formats import textio


def score(folder: Path, unit: str) -> int:
    wrong = bits = clean = 0
    rows = list(csv.DictReader(io.StringIO(textio.read_text(folder / "sent.csv", 2**24))))
    if not rows or not {"file", "slot_s", "preamble", "bits"} <= set(rows[0]):
        raise isifree.IsifreeError("sent.csv needs the columns file, slot_s, preamble and bits")
    print("file  wrong bits  estimated  predicted bit error rate")
    for row in rows:
        sent, slot = row["bits"].strip(), float(row["slot_s"])
        code = isifree.load(folder / (row.get("code") or "code.json"))
        types = code.constraint.types
        recording = testbed.read_recording(folder / row["file"], types=types, time_unit=unit)
        bits += len(sent)
        try:
            found = testbed.receive(
                code, recording, slot=slot, preamble=row["preamble"], raw_bits=len(sent)
            )
        except isifree.IsifreeError as error:
            wrong += len(sent)
            print(f"{row['file']}  all: {error}")
            continue
        errors = sum(str(bit) != digit for bit, digit in zip(found.bits, sent, strict=True))
        predicted = link.simulate(link.Link(code, found.response, slot=slot), max_bits=10_000)
        print(f"{row['file']}  {errors}  {found.error_rate:.2g}  {predicted.bit_error_rate}")
        wrong, clean = wrong + errors, clean + (errors == 0)
    print(f"{wrong} wrong of {bits:,} bits; {clean} of {len(rows)} recordings have no wrong bit")
    return wrong


if __name__ == "__main__":
    if not os.environ.get("FOLDER"):
        sys.exit("name the folder: make score FOLDER=path")
    try:
        sys.exit(score(Path(os.environ["FOLDER"]), os.environ.get("TIME_UNIT", "ms")) > 0)
    except ValueError as error:
        sys.exit(f"Error: {error}")
