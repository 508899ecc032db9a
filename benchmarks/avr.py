"""Run the firmware for (2,1,3) on a simulated ATmega328P, and report its flash, RAM and cycles."""

import functools
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from isifree import ISIFree, design, testbed

if missing := [tool for tool in ("avr-gcc", "avr-size", "simavr") if not shutil.which(tool)]:
    sys.exit(f"{', '.join(missing)} not found; on Debian, install gcc-avr, avr-libc and simavr")

code = design(ISIFree(2, 1), 3)
with tempfile.TemporaryDirectory() as folder:

    def run(line: str) -> str:
        done = subprocess.run(
            line.split(), cwd=folder, capture_output=True, text=True, check=True, timeout=60
        )
        return re.sub(r"\x1b\[\d*m", "", done.stdout + done.stderr)

    testbed.firmware(code, folder)
    shutil.copy(Path(__file__).with_name("avr_loop.c"), folder)
    compiler = "avr-gcc -mmcu=atmega328p -Os -std=c99 -Wall -Wextra -Werror"
    run(f"{compiler} -nostartfiles -o alone.elf isifree.c")  # with the library routines it calls
    text, data, bss = map(int, run("avr-size alone.elf").splitlines()[1].split()[:3])
    run(f"{compiler} -o loop.elf isifree.c avr_loop.c")
    printed = re.findall(r"(?m)^(\d+)\.*$", run("simavr -m atmega328p -f 16000000 loop.elf"))

digest, whole, structures, stack, *cycles = map(int, printed)
symbols = testbed.transmit(code, bytes(7 * i % 256 for i in range(100)), slot=1).symbols.indices
same = digest == functools.reduce(lambda a, b: (31 * a + b) % 2**32, symbols.tolist(), 0)
flash, ram = text + data, data + bss + structures + stack
print(f"symbols   {'as in' if same else 'NOT as in'} Python; {whole} message received whole")
print(f"flash     {flash:,} bytes (target 4,096)")
print(f"RAM       {ram} bytes, of which {stack} are stack (target 128)")
print("cycles    a slot: encoder {:,} (most {:,}), receiver {:,} (most {:,})".format(*cycles))
sys.exit(not (same and whole == 1 and flash <= 4096 and ram <= 128))
