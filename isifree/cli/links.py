"""The commands for the physical link."""

from typing import TYPE_CHECKING, Any

import click

from isifree._support.errors import IsifreeError
from isifree.cli import arguments
from isifree.cli import options as shared
from isifree.cli.output import check_outputs, figure_to, print_fields, print_json, resumable
from isifree.formats.textio import is_standard_output

if TYPE_CHECKING:
    from isifree.link.planning.outcome import Plan

_SHOWN_TAPS = 12
_SHOWN_LEADERS = 4


@click.command()
@shared.channel_options
@shared.slot_option
@click.option(
    "--residual",
    type=float,
    default=0.1,
    show_default=True,
    metavar="SHARE",
    help="The share of arrivals allowed to come after the memory.",
)
@click.option("--plot", metavar="FILE", help="Draw the taps, and what was made of a pulse.")
@shared.as_json
def channel(residual: float, plot: str | None, as_json: bool, **options: Any) -> None:
    """Print a channel's taps and the memory that it needs.

    \b
    Example:
      isifree channel --diffusion 79.4 --radius 5 --distance 10 --slot 0.2
    """
    from isifree.link import Pulse
    from isifree.link.channels.base import TAPS

    check_outputs(plot, as_json=as_json)
    medium, slot = arguments.channel_from(options), options["slot"]
    taps = medium.taps(slot, TAPS if options["taps"] is None else options["taps"])
    total, memory = medium.beyond(slot, 0), medium.memory(slot, residual)
    if total == 0:
        raise IsifreeError("no molecule reaches the receiver: all decay or drift away first")
    truncated = medium.beyond(slot, len(taps)) / total
    with figure_to(plot) as figure:
        if figure is not None:
            from isifree.plots import draw_channel

            draw_channel(medium, slot, figure, min(len(taps), max(2 * memory + 2, 8)))
    measured: dict[str, Any] = {}
    source = medium.source if isinstance(medium, Pulse) else None
    if isinstance(medium, Pulse):
        measured = {
            "baseline": medium.baseline,
            "dead_time": medium.dead_time,
            "warnings": medium.caveats,
            "log": source and source.summary(),
        }
    if as_json:
        figures = {"total": total, "truncated": truncated, "residual": residual, "memory": memory}
        print_json({"slot": slot, **figures, **measured, "taps": taps.tolist()})
        return
    first = max(int(taps.argmax()) - 3, 0)
    shown = " ".join(f"{tap:.4g}" for tap in taps[first : first + _SHOWN_TAPS])
    shown += " ..." * (len(taps) > first + _SHOWN_TAPS)
    print_fields(
        {
            **(source.lines() if source else {}),
            "baseline": f"{measured['baseline']:g}" if measured else None,
            "dead time": f"{measured['dead_time']:g} s" if measured else None,
            "taps": f"from slot {first}: {shown}" if first else shown,
            "total": f"{total:.4g} of a release is counted",
            "truncated": f"{truncated:.2%} of that comes after the {len(taps)} taps",
            "memory": f"k = {memory} leaves a residual of at most {residual:g}",
        }
    )


@click.command()
@shared.simulate_options
@shared.as_json
def simulate(as_json: bool, **options: Any) -> None:
    """Measure error rates and goodput, with 95% intervals.

    \b
    Example:
      isifree simulate code.json --slot 0.2 --molecules 200 \\
        --diffusion 79.4 --radius 5 --distance 10
      isifree simulate --scheme ook --bit-rate 5 --molecules 200 \\
        --diffusion 79.4 --radius 5 --distance 10
    """
    from isifree import link

    check_outputs()
    setup = arguments.simulate_arguments(options)
    result = link.simulate(**setup, progress=True)
    summary = result.summary()
    if as_json:
        print_json(summary)
        return
    interval = f"{summary['goodput_low']:.4g} to {summary['goodput_high']:.4g}"
    print_fields(
        {
            "types": result.types,
            "pace": f"{result.bit_rate:.4g} bit/s in slots of {result.slot:.4g} s",
            "receiver's lag": f"{result.clock_lag:.3g} s",
            "releases"
            if options["response"]
            else "molecules": f"{result.molecules_per_bit:.4g} for each information bit",
            "frame overhead": f"{result.overhead:.1%} of the slots",
            "correction": setup["link"].framer.outer,
            "truncated": None
            if options["response"]
            else f"{result.truncated:.2%} of arrivals, simulated as steady background",
            "thresholds": " ".join(map(str, result.thresholds)) or None,
            "symbol error rate": result.symbol_error_rate,
            "bit error rate": result.bit_error_rate,
            "frame error rate": result.frame_error_rate,
            "undetected": f"{result.undetected_frames} damaged frames passed the checksum",
            "goodput": f"{result.goodput:.4g} bit/s ({interval})",
        }
    )


@click.command()
@click.option("--types", type=int, required=True, metavar="N", help="Molecule types available.")
@click.option(
    "--target",
    type=float,
    metavar="RATE",
    help="The highest frame error rate allowed.  [default: 0.01]",
)
@click.option(
    "--target-ber", type=float, metavar="RATE", help="Instead: the highest bit error rate."
)
@shared.link_options
@shared.list_option(
    "--memories",
    shared.WHOLE_NUMBERS,
    metavar="K,...",
    help="[default: 1,2,3, and longer while they win]",
)
@shared.list_option("--delays", shared.WHOLE_NUMBERS, metavar="D,...", help="[default: 1,3,5]")
@shared.list_option(
    "--slots", shared.NUMBERS, metavar="S,...", help="Slot lengths to try.  [default: search]"
)
@shared.worker_options
@click.option("-o", "--output", metavar="FILE", help="Save the winner's code here.")
@shared.as_json
def plan(output: str | None, as_json: bool, **options: Any) -> None:
    """Rank schemes and slot lengths, and confirm the winner.

    Without --correct, it tries each scheme with and without error correction. The exit status is
    3 if nothing meets the target.

    \b
    Example:
      isifree plan --diffusion 79.4 --radius 5 --distance 10 --types 2 --molecules 400 -o best.json
    """
    from isifree import link

    check_outputs(output, as_json=as_json)
    chosen = arguments.given(
        options, "types", "target", "target_ber", "memories", "delays", "slots", "seed"
    )
    with resumable(options | {"output": output}) as where:
        found = link.plan(**arguments.link_arguments(options), **chosen, **where, progress=True)
    if found.winner is not None and output is not None:
        found.winner.link.code.save(output)
    if as_json:
        print_json(found.summary())
    else:
        click.echo(_plan_report(found, output), err=is_standard_output(output))
    if found.winner is None:
        raise SystemExit(3)


def _plan_report(found: "Plan", output: str | None) -> str:
    goal, leaders = found.goal, found.leaders[:_SHOWN_LEADERS]
    width = max(len(trial.name) for trial in leaders)
    lines = [f"{'best of each scheme':{width}}  slot (s)   bit/s  {goal.words}"]
    for trial in leaders:
        lines.append(
            f"{trial.name:{width}}  {trial.link.slot_length:8.4g}  {goal.pace(trial):6.3g}  "
            f"at most {goal.errors(trial):.2g}" + " (misses the target)" * (not goal.met_by(trial))
        )
    lines += ["", found.verdict.replace(". ", ".\n")]
    if found.skipped:
        lines.append(f"{len(found.skipped)} candidates were too large to try; --json lists them.")
    if found.winner is not None:
        link = found.winner.link
        lines.append(
            f"A fresh run gave a {goal.words} of {getattr(found.confirmation, goal.kind)}."
        )
        flags = f"--slot {link.slot_length:g}" + f" --correct {link.correct}" * (link.correct > 0)
        flags += f" --frame-bits {link.frame_bits}" * (link.frame_bits != 256)
        code = output or "the winner's code, which -o FILE saves,"
        lines += ["", f"Recommendation: use {code} with {flags}"]
    return "\n".join(lines)


COMMANDS = [channel, simulate, plan]
