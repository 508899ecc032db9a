"""The command line. Commands import what they need when they run, so that help is instant."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from isifree import __version__
from isifree._support.errors import IsifreeError
from isifree.cli import codes, links, sweeps, testbed
from isifree.formats.inputs import protecting_inputs


@contextmanager
def _exiting_on_signals() -> Iterator[None]:
    """Let a request to stop unwind as Ctrl-C does, which ends workers and removes drafts."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    in_main_thread = threading.current_thread() is threading.main_thread()
    caught = [n for n in numbers if in_main_thread and signal.getsignal(n) == signal.SIG_DFL]
    for number in caught:
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def _drop_unwritten_output() -> None:
    """Or Python would try a full disk again as it exits, and print a second error."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Group(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        try:
            return super().main(*arguments, **options)
        except OSError as error:  # files have errors of their own, so this is as a rule printing
            sys.exit(f"Error: cannot write {error.filename or 'the output'}: {error.strerror}")
        finally:
            _drop_unwritten_output()

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings(), _exiting_on_signals(), protecting_inputs():
            warnings.showwarning = lambda message, *_, **__: click.echo(
                f"Warning: {message}", err=True
            )
            try:
                return super().invoke(ctx)
            except IsifreeError as error:
                raise click.ClickException(str(error)) from None
            except MemoryError:
                raise click.ClickException("out of memory; try a smaller input") from None

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_Group,
    commands=[*codes.COMMANDS, *links.COMMANDS, *testbed.COMMANDS, sweeps.sweep],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="isifree")
def main() -> None:
    """Design delay-limited codes for constrained channels, and run them on a molecular link.

    A path of - means standard input or output.

    \b
    Example:
      isifree design --types 2 --memory 1 --delay 3 -o code.json
      isifree encode code.json message.txt -o symbols.txt
      isifree decode code.json symbols.txt -o copy.txt
    """
