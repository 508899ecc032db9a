"""Make .venv with the locked packages. Any Python 3 can run this far enough to say why not."""

import platform
import shutil
import subprocess
import sys

PYTHON = ".venv/bin/python"
# requirements.txt allows only wheels, so that a missing one is an error and never a long build.
PACKAGES = ["--quiet", "--requirement", "requirements.txt"]
ISIFREE = ["--quiet", "--no-deps", "--editable", "."]


def obstacle(version: "tuple[int, int]", system: str, machine: str) -> str:
    """Why the locked packages cannot be installed here, if they cannot."""
    if not (3, 11) <= version <= (3, 14):
        return "isifree's locked packages need Python 3.11 to 3.14: try make PYTHON=python3.13 ..."
    if (system, machine) == ("Darwin", "x86_64"):
        return "the locked Numba has no build for Intel Macs: use Linux, or a native arm64 Python"
    return ""


def succeeds(*command: str) -> bool:
    return subprocess.run(command).returncode == 0


def with_uv() -> bool:
    """It is ten times as fast as pip, but does not read pip's settings, such as a mirror."""
    uv = shutil.which("uv")
    if uv is None and not succeeds(PYTHON, "-m", "pip", "install", "--quiet", "uv"):
        return False
    install = [uv or ".venv/bin/uv", "pip", "install", "--python", PYTHON]
    return succeeds(*install, *PACKAGES) and succeeds(*install, *ISIFREE)


def with_pip() -> bool:
    print("uv could not install the packages; trying pip, which takes a few minutes", flush=True)
    install = [PYTHON, "-m", "pip", "install"]
    return succeeds(*install, *PACKAGES) and succeeds(*install, *ISIFREE)


if __name__ == "__main__":
    reason = obstacle(sys.version_info[:2], platform.system(), platform.machine())
    if reason:
        sys.exit(reason)
    if not (succeeds(sys.executable, "-m", "venv", ".venv") and (with_uv() or with_pip())):
        sys.exit("the packages could not be installed; the lines above say why")
