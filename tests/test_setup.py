"""make keeps .venv sound, and a checkout has the same bytes on every system."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tools import install

ROOT = Path(__file__).parent.parent
# A project that needs no network: its editable wheel only points at its folder.
PROJECT = '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n'
BACKEND = """
import os, zipfile

def build_wheel(folder, config_settings=None, metadata_directory=None):
    with zipfile.ZipFile(os.path.join(folder, "tiny-1-py3-none-any.whl"), "w") as wheel:
        wheel.writestr("tiny.pth", os.getcwd())
        about = "Metadata-Version: 2.1\\nName: tiny\\nVersion: 1"
        wheel.writestr("tiny-1.dist-info/METADATA", about)
        wheel.writestr("tiny-1.dist-info/WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true")
        wheel.writestr("tiny-1.dist-info/RECORD", "")
    return "tiny-1-py3-none-any.whl"

build_editable = build_wheel
"""


@pytest.mark.slow
def test_make_mends_the_environment(tmp_path):
    first, second, settings = tmp_path / "first", tmp_path / "a copy", tmp_path / "pip.conf"
    (first / "tools").mkdir(parents=True)
    for name in ("Makefile", "tools/install.py"):
        shutil.copy(ROOT / name, first / name)
    for name, text in {"pyproject.toml": PROJECT, "backend.py": BACKEND}.items():
        (first / name).write_text(text)
    (first / "requirements.txt").write_text("pip\n")
    settings.write_text("[global]\nuser = true\nno-index = true\n")
    environment = {"PATH": os.environ["PATH"], "PIP_CONFIG_FILE": str(settings), "UV_OFFLINE": "1"}

    def make(folder):
        command = ["make", ".venv/ready", f"PYTHON={shlex.quote(sys.executable)}"]
        said = subprocess.check_output(command, cwd=folder, env=environment, text=True)
        command = [
            folder / ".venv/bin/python",
            "-I",
            "-c",
            "import backend; print(backend.__file__)",
        ]
        assert Path(subprocess.check_output(command, text=True).strip()).parent.samefile(folder)
        return said

    assert "setting up" in make(first) and not make(first)
    shutil.copytree(first, second, symlinks=True)
    assert "moved or copied" in make(second)
    (second / ".venv/bin/python").unlink()
    (second / ".venv/bin/python").symlink_to(tmp_path / "a Python that was removed")
    assert "removed" in make(second)


def test_only_an_explicit_python_replaces_a_sound_one():
    sound = {"folder": "here", "python": "another version", "packages": "the same"}
    assert not install.reason_to_rebuild(sound, sound, this_python=False)
    assert "PYTHON" in install.reason_to_rebuild(sound, sound, this_python=True)


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_windows_line_endings_change_no_file(tmp_path):
    golden = tmp_path / "tests/golden"
    golden.mkdir(parents=True)
    files = {tmp_path / "LICENSE": b"a\nb\n", golden / "dos.txt": b"a\r\n", golden / "a": b"a\n"}
    for path, content in files.items():
        path.write_bytes(content)
    shutil.copy(ROOT / ".gitattributes", tmp_path)
    git = ["git", "-C", tmp_path, "-c", "core.autocrlf=true"]
    for command in (["init"], ["add", "."]):
        subprocess.run([*git, *command], check=True, capture_output=True)
    for path in files:
        path.unlink()
    subprocess.run([*git, "checkout-index", "--all", "--force"], check=True)
    assert {path: path.read_bytes() for path in files} == files
