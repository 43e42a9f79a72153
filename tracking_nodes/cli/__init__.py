"""The `tracking` command.

Each module here or in a method's `commands` folder is one subcommand, and imports heavy things only when it runs.
"""

import atexit
import gc
import importlib
import io
import os
import sys
from pathlib import Path

import click

from tracking_nodes import __version__
from tracking_nodes.core.dependencies import explain_import
from tracking_nodes.core.discovery import find_modules, public_modules
from tracking_nodes.core.errors import InputError, unknown

_OBJECTS_PER_COLLECTION = 500_000
"""Imports and plots make this many objects that are not garbage. Python's default would search them every 700."""


def _command_modules() -> dict[str, str]:
    return {name: f"{__name__}.{name}" for name in public_modules(Path(__file__).parent)} | find_modules("commands")


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(_command_modules())

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        if cmd_name not in self.list_commands(ctx):
            raise unknown("command", cmd_name, self.list_commands(ctx))
        command: click.Command = getattr(importlib.import_module(_command_modules()[cmd_name]), cmd_name)
        return command


@click.group(cls=_Commands, invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="tracking_nodes")
@click.pass_context
def tracking(context: click.Context) -> None:
    """Localization, tracking and pursuit for small robots."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, and with 2 and one line on bad input."""
    # The matrices here are small, and threads for them only compete with the trials' processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)  # spares the last collection, of memory that the system takes back anyway
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a terminal may lack Γ, or the letters of a beacon's name
    try:
        sys.exit(tracking.main(arguments, prog_name="tracking", standalone_mode=False) or 0)
    except click.Abort:
        sys.exit(130)
    except click.UsageError as error:
        if "\n" in error.format_message():  # a group called without a subcommand shows its help
            error.show()
            sys.exit(2)
        problem = f"{error.format_message()} See '{error.ctx.command_path if error.ctx else 'tracking'} --help'."
    except InputError as error:
        problem = str(error)
    except OSError as error:
        problem = f"{error.filename or 'a file'}: {error.strerror or error}; check the path, its rights and free space"
        problem = explain_import(error) or problem
    except Exception as error:
        if not (problem := explain_import(error)):
            raise
    print("error: " + " ".join(problem.split()), file=sys.stderr)
    sys.exit(2)
