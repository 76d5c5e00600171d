"""The `lossq` command: parse, call, print. Each command has a module.

Open `group` first.
"""

import io
import os
import sys

import click

from derive.cli.group import group
from derive.cli.printing import print_json
from derive.cli.usage import explained
from derive.system.errors import InputError, LossqError, WorkerDiedError
from derive.system.garbage import collect_seldom, remember_expressions

__all__ = ["main"]


def main() -> None:
    collect_seldom()
    remember_expressions()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        sys.exit(group(prog_name="lossq", standalone_mode=False))
    except InputError as error:
        _fail(str(error), 2)
    except (LossqError, WorkerDiedError) as error:
        if "--json" in sys.argv:  # status 1 always comes with a document, as after a failed check
            print_json({"error": str(error)})
        _fail(str(error), 1)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except (KeyboardInterrupt, click.Abort):
        _fail("interrupted.", 130)
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        sys.exit(error.exit_code)
    except click.UsageError as error:
        _fail(explained(error), 2)
    except OSError as error:
        _fail(f"{error.filename or 'a file'} cannot be used: {error.strerror}.", 2)


def _fail(message: str, status: int) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
