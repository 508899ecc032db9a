"""The commands for a real testbed."""

import warnings
from typing import TYPE_CHECKING, Any

import click

import isifree
from isifree._support.errors import IsifreeError
from isifree.cli import arguments
from isifree.cli import options as shared
from isifree.cli.output import check_outputs, figure_to, print_fields, print_json
from isifree.formats import textio

if TYPE_CHECKING:
    from isifree.testbed.receiving.reception import Reception


@click.command()
@click.argument("code_file", metavar="CODE")
@click.argument("source", metavar="INPUT")
@shared.slot_option
@shared.frame_options
@shared.output_option("The schedule, a CSV of time, type and level.")
def transmit(code_file: str, source: str, slot: float, output: str, **options: Any) -> None:
    """Turn a file into a schedule for the pumps.

    \b
    Example:
      isifree transmit code.json message.txt --slot 0.5 -o schedule.csv
    """
    from isifree import testbed

    check_outputs(output)
    code, message = isifree.load(code_file), _read_message(source)
    framing = arguments.given(options, "frame_bits", "correct")
    schedule = testbed.transmit(code, message, slot=slot, **framing)
    schedule.save(output)
    seconds = schedule.duration
    longer = f" ({seconds / 3600:.1f} h)" if seconds > 7200 else f" ({seconds / 60:.1f} min)"
    frames = f"{schedule.frames:,} frame" + "s" * (schedule.frames != 1)
    fields = {
        "message": f"{len(message):,} bytes in {frames}",
        "schedule": f"{(schedule.levels > 0).sum():,} releases in {len(schedule.symbols):,} slots",
        "duration": f"{seconds:.6g} s" + longer * (seconds > 120),
    }
    print_fields(fields, to_stderr=textio.is_standard_output(output))


@click.command()
@click.argument("code_file", metavar="CODE")
@click.argument("recording_file", metavar="RECORDING")
@shared.slot_option
@shared.log_options
@click.option("--preamble", metavar="SYMBOLS", help='Another experiment\'s, such as "M1 - - M1".')
@click.option("--raw-bits", type=int, metavar="N", help="The unframed bits after that preamble.")
@click.option("--transmission", type=int, metavar="N", help="Of several in the log, from 1.")
@shared.frame_options
@click.option(
    "--keep-good", is_flag=True, help="If frames are lost, write the others, with zeros between."
)
@click.option("--save-response", metavar="FILE", help="Save what was measured, for --response.")
@click.option("--plot", metavar="FILE", help="Draw the trace, the fit and the decisions.")
@click.option("-o", "--output", metavar="FILE", help="The message.  [default: standard output]")
@shared.as_json
def receive(
    code_file: str, recording_file: str, slot: float, as_json: bool, **options: Any
) -> None:
    """Turn a recording of the sensors back into the file.

    The exit status is 3 if frames are lost. A transmission states its own --frame-bits and
    --correct; here they matter only if that statement is lost.

    \b
    Example:
      isifree receive code.json recording.csv --slot 0.5 -o copy.txt --plot trace.png
    """
    from isifree import testbed
    from isifree.link.receivers.trellis import molecular_constraint

    output = options["output"] or (None if as_json else "-")
    outputs = [output, options["save_response"], options["plot"]]
    check_outputs(*outputs, as_json=as_json)
    code = isifree.load(code_file)
    with figure_to(options["plot"]) as figure:
        types = molecular_constraint(code).types
        layout = arguments.log_arguments(options)
        recording = testbed.read_recording(recording_file, types=types, **layout)
        names = ("preamble", "raw_bits", "frame_bits", "correct", "transmission")
        chosen = arguments.given(options, *names)
        found = testbed.receive(code, recording, slot=slot, **chosen)
        if figure is not None:
            from isifree.plots import draw_reception

            draw_reception(found, figure)
    if options["save_response"]:
        found.response.save(options["save_response"])
        if found.problem:
            warnings.warn("wrong decisions make the saved response look too good", stacklevel=1)
    if output and (not found.problem or options["keep_good"]):
        with textio.writing(output) as file:
            file.write(
                found.partial if found.bits is None else bytes(found.bits + ord("0")) + b"\n"
            )
    if as_json:
        print_json(found.summary() | {"log": recording.source and recording.source.summary()})
    else:
        fields = _account_of(found) | (recording.source.lines() if recording.source else {})
        print_fields(fields, to_stderr=any(map(textio.is_standard_output, outputs)))
    if found.problem:
        some = any(found.partial) and not options["keep_good"]
        click.echo(f"Error: {found.problem}" + "; --keep-good writes the rest" * some, err=True)
        raise SystemExit(3)


def _read_message(path: str) -> bytes:
    """Stop early in a file that is too long to send, which `transmit` then refuses."""
    from isifree.testbed.layout import MAX_MESSAGE_BYTES

    message = b""
    for piece in textio.read_pieces(path):
        message += piece
        if len(message) > MAX_MESSAGE_BYTES:
            break
    return message


def _account_of(found: "Reception") -> dict[str, str | None]:
    whole = found.bits is None and not found.problem
    return {
        "message": f"{len(found.partial):,} bytes, all checks passed" if whole else None,
        "bits": None if found.bits is None else f"error rate about {found.error_rate:.2g}",
        "found": f"from {found.times[0]:.6g} s to {found.times[-1]:.6g} s",
        "clock": f"{found.clock_error:+.2%} on the stated slot length",
    }


@click.command()
@click.argument("code_file", metavar="CODE")
@click.option("-o", "--output", required=True, metavar="FOLDER", help="Where to write the files.")
@shared.frame_options
@click.option("--message", metavar="FILE", help="Store this message's schedule, and no encoder.")
def firmware(code_file: str, output: str, message: str | None, **options: Any) -> None:
    """Write a C99 encoder and receiver, and an Arduino sketch.

    \b
    Example:
      isifree firmware code.json -o pumps
      isifree firmware best.json --correct 1 --message message.txt -o pumps
    """
    from isifree import testbed

    if output in ("", "-"):
        raise IsifreeError("the firmware is several files, so -o must name a folder")
    framing = arguments.given(options, "frame_bits", "correct")
    stored = None if message is None else _read_message(message)
    made = testbed.firmware(isifree.load(code_file), output, message=stored, **framing)
    kept = all(path.suffix != ".ino" for path in made.files)
    fields = {
        "wrote": " ".join(path.name for path in made.files),
        "kept": "the sketch that was there" if kept else None,
        "tables": f"{made.table_bytes:,} bytes of flash",
    }
    print_fields(fields)


COMMANDS = [transmit, receive, firmware]
