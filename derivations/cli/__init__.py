"""The `exactq` command. Each command's module imports its mathematics only when it runs, so that help is quick."""

import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from derivations.cli import audit, check, derive, export, invert, lab, plot, simulate, solve, sweep
from derivations.cli.options import BAD_INPUT

app = typer.Typer(rich_markup_mode=None, pretty_exceptions_enable=False)
app.command()(solve.solve)
# An expression may begin with a minus sign.
app.command(context_settings={"ignore_unknown_options": True})(invert.invert)
app.command()(check.check)
app.command()(derive.derive)
app.command()(audit.audit)
app.command()(simulate.simulate)
app.command()(sweep.sweep)
app.command()(sweep.optimize)
app.command()(plot.plot)
app.command()(export.export)
app.command()(lab.lab)


@app.callback(invoke_without_command=True)
def _overview(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False
) -> None:
    """Exact formulas for queues whose rates react to their state, checked by independent numerics."""
    if version:
        from importlib.metadata import version as installed_version

        print(f"exactq {installed_version('exactq')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: Sequence[str] | None = None) -> int:
    sys.set_int_max_str_digits(0)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a legacy console cannot show every character
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("once", UserWarning)
            warnings.showwarning = _show_warning
            status = app(args=arguments, prog_name="exactq", standalone_mode=False)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except typer.TyperException as error:
        return _refuse(getattr(error, "format_message", error.__str__)())
    except Exception as error:
        from closedform.errors import ExactqError

        if not isinstance(error, ExactqError):
            raise
        return _refuse(str(error))
    return status or 0


def _refuse(message: str) -> int:
    print("exactq:", " ".join(message.split()), file=sys.stderr)
    return BAD_INPUT


def _show_warning(message: Any, *_: Any, **__: Any) -> None:
    print(f"exactq: warning: {message}", file=sys.stderr)
