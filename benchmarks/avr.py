"""Measure the flash, RAM and cycles of the C for (2,1,3) on a simulated ATmega328P."""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from isifree import ISIFree, design, testbed

_FLASH, _RAM = 6144, 192
_PACKAGES = "gcc-avr avr-libc simavr libsimavr-dev libelf-dev arduino-core-avr"
_CORE = Path("/usr/share/arduino/hardware/arduino/avr")

if not (all(map(shutil.which, ("avr-gcc", "avr-size", "simavr"))) and _CORE.is_dir()):
    sys.exit(f"this needs the Debian packages {_PACKAGES}")

with tempfile.TemporaryDirectory() as folder:

    def run(line: str) -> str:
        done = subprocess.run(
            line.split(), cwd=folder, capture_output=True, text=True, check=True, timeout=120
        )
        return re.sub(r"\x1b\[\d*m", "", done.stdout + done.stderr)

    testbed.firmware(design(ISIFree(2, 1), 3), folder)
    shutil.copy(Path(__file__).with_name("avr_loop.c"), folder)
    compiler = "avr-gcc -mmcu=atmega328p -Os -std=c99 -Wall -Wextra -Werror"
    sources = "isifree.c isifree_sender.c isifree_listener.c"
    run(f"{compiler} -nostartfiles -o alone.elf {sources}")  # with the library routines it calls
    text, data, bss = map(int, run("avr-size alone.elf").splitlines()[1].split()[:3])
    run(f"{compiler} -o loop.elf {sources} avr_loop.c")
    printed = re.findall(r"(?m)^(\d+)\.*$", run("simavr -m atmega328p -f 16000000 loop.elf"))

whole, sender, listener, stack, *cycles = map(int, printed)
flash, shared = text + data, data + bss + stack
print(f"message   {'received whole' if whole == 1 else 'NOT received'}")
print(f"flash     {flash:,} bytes, for the sender and the listener together (target {_FLASH:,})")
print(f"RAM       sender {shared + sender}, listener {shared + listener} bytes (target {_RAM})")
print(f"          each with {stack} of stack; both together {shared + sender + listener}")
print("cycles    the longest call: sender {:,}, listener {:,}".format(*cycles))
sys.exit(not (whole == 1 and flash <= _FLASH and shared + max(sender, listener) <= _RAM))
