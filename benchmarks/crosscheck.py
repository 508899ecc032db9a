"""Compare the closed-form taps with Brownian particles in Smoldyn: `make crosscheck`.

A walk in steps misses some contacts with the receiver, as if its surface lay 0.5826 root-mean-
square steps further off (Siegmund's correction). The simulated surface is moved in by that much.
"""

import math
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from isifree.link import AbsorbingSphere, Drift, PassiveSphere

MOLECULES, STEP, SLOT, SLOTS = 40_000, 1e-4, 0.2, 5
DIFFUSION, RADIUS, DISTANCE, DECAY, VELOCITY = 79.4, 5, 10, 2.0, 20.0
SHIFT = 0.5826 * math.sqrt(2 * DIFFUSION * STEP)


def particles(dimensions: int, statements: list[str], counter: str, first: float) -> np.ndarray:
    """Run Smoldyn, and give the share of the molecules that `counter` finds in each slot."""
    lines = [f"dim {dimensions}", *(f"boundaries {axis} -200 200" for axis in range(dimensions))]
    lines += ["species counted free", f"difc free {DIFFUSION}", "random_seed 1", "boxsize 20"]
    lines += ["time_start 0", f"time_stop {SLOT * SLOTS + 2 * STEP}", f"time_step {STEP}"]
    lines += [*statements, f"mol {MOLECULES} free {DISTANCE}" + " 0" * (dimensions - 1)]
    lines += ["output_files counts.txt", f"cmd i {first} 9 {SLOT} {counter} counts.txt", "end_file"]
    program = "import smoldyn; smoldyn.Simulation.fromFile('model.txt', 'qwt').runSim()"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.txt").write_text("\n".join(lines) + "\n")
        subprocess.run([sys.executable, "-c", program], cwd=folder, check=True, capture_output=True)
        return np.loadtxt(Path(folder, "counts.txt"))[:SLOTS, 1:] / MOLECULES


def absorbed(dimensions: int, panel: str, *extra: str) -> np.ndarray:
    surface = ["start_surface receiver", "rate free fsoln front 1e12 counted"]
    surface += ["action counted(all) both transmit", f"panel {panel}", "end_surface"]
    return np.diff(particles(dimensions, [*extra, *surface], "molcount", SLOT)[:, 0], prepend=0)


def main() -> int:
    sphere, decay = f"sph 0 0 0 {RADIUS + SHIFT} 10 10", f"reaction decay free -> 0 {DECAY}"
    passive = PassiveSphere(DIFFUSION, RADIUS, DISTANCE)
    volume = ["start_surface skin", "action all both transmit", f"panel sph 0 0 0 {RADIUS} 10 10"]
    volume += [
        "end_surface",
        "start_compartment inside",
        "surface skin",
        "point 0 0 0",
        "end_compartment",
    ]
    cases = {
        "absorbing sphere": (
            AbsorbingSphere(DIFFUSION, RADIUS, DISTANCE),
            lambda: absorbed(3, sphere),
        ),
        "with degradation": (
            AbsorbingSphere(DIFFUSION, RADIUS, DISTANCE, DECAY),
            lambda: absorbed(3, sphere, decay),
        ),
        "1-D with drift": (
            Drift(DIFFUSION, DISTANCE, VELOCITY),
            lambda: absorbed(1, f"rect +0 {SHIFT}", f"drift free {-VELOCITY}"),
        ),
        "passive sphere": (
            passive,
            lambda: particles(3, volume, "molcountincmpt inside", passive.time_scale % SLOT)[:, 1],
        ),
    }
    worst = 0.0
    print("| Channel | First tap | Smoldyn | Largest deviation of 5 taps |\n|---|---|---|---|")
    for name, (channel, simulate) in cases.items():
        taps, found = channel.taps(SLOT, SLOTS), simulate()
        deviation = np.max(np.abs(found - taps) / np.sqrt(taps * (1 - taps) / MOLECULES))
        print(
            f"| {name} | {taps[0]:.4f} | {found[0]:.4f} | {deviation:.1f} standard errors |",
            flush=True,
        )
        worst = max(worst, deviation)
    return int(worst > 3.3)  # 20 taps pass this by chance 98% of the time


if __name__ == "__main__":
    sys.exit(main())
