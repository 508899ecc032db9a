"""Keep .venv sound: made for this folder, with a Python that runs, and with the locked packages.

Any Python 3 can run this far enough to say why it will not do.
"""

import hashlib
import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

STAMP = Path(".venv/ready")  # what the environment was made for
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
    # A pip.conf may ask for the user's own folder, which pip refuses within a virtual environment.
    return subprocess.run(command, env=dict(os.environ, PIP_USER="0")).returncode == 0


def identity(python: str) -> str:
    """The interpreter behind a command and its version, or nothing if it does not run."""
    script = "import os, sys; print(os.path.realpath(sys._base_executable), sys.version_info[:2])"
    try:
        return subprocess.check_output(
            [python, "-I", "-c", script], stderr=subprocess.PIPE
        ).decode()
    except (OSError, subprocess.CalledProcessError):
        return ""


def present() -> "dict[str, str]":
    lock = Path("pyproject.toml").read_bytes() + Path("requirements.txt").read_bytes()
    packages = hashlib.sha256(lock).hexdigest()
    return {"folder": os.getcwd(), "python": identity(PYTHON), "packages": packages}


def recorded() -> "dict[str, str]":
    try:
        return dict(json.loads(STAMP.read_text()))
    except (OSError, ValueError):
        return {}


def reason_to_rebuild(then: "dict[str, str]", now: "dict[str, str]", this_python: bool) -> str:
    if not then:
        return "it is not complete yet"
    if then["folder"] != now["folder"]:
        return "the checkout was moved or copied"
    if then["python"] != now["python"]:
        return "its Python was removed or replaced"
    if this_python and identity(sys.executable) != now["python"]:
        return "PYTHON names another interpreter"
    return ""


def with_uv() -> bool:
    """It is ten times as fast as pip, but does not read pip's settings, such as a mirror."""
    uv = shutil.which("uv")
    if uv is None and not succeeds(PYTHON, "-m", "pip", "install", "--quiet", "uv"):
        return False
    install = [uv or ".venv/bin/uv", "pip", "install", "--python", PYTHON]
    return succeeds(*install, *PACKAGES) and succeeds(*install, *ISIFREE)


def with_pip() -> bool:
    print("the quick way, through uv, failed; trying pip, which takes a few minutes", flush=True)
    install = [PYTHON, "-m", "pip", "install"]
    return succeeds(*install, *PACKAGES) and succeeds(*install, *ISIFREE)


def rebuild(reason: str) -> bool:
    hindrance = obstacle(sys.version_info[:2], platform.system(), platform.machine())
    if hindrance:
        sys.exit(hindrance)
    print("setting up .venv, since", reason, flush=True)
    python = os.path.realpath(sys.executable)  # which may be reached through the old .venv
    if STAMP.parent.is_symlink():  # what it points to belongs to another checkout
        STAMP.parent.unlink()
    return succeeds(python, "-m", "venv", "--clear", ".venv")


def main() -> None:
    then, now = recorded(), present()
    reason = reason_to_rebuild(then, now, "--this-python" in sys.argv)
    if not reason and then == now:
        return
    if (reason and not rebuild(reason)) or not (with_uv() or with_pip()):
        sys.exit("the packages could not be installed; the lines above say why")
    STAMP.write_text(json.dumps(present()))


if __name__ == "__main__":
    main()
