"""The `accelife` command. Results go to stdout, messages to stderr, and a user never sees a traceback."""

import atexit
import gc
import io
import os
import sys
import warnings

from accelife.censoring.console import SPELL_OUT
from accelife.censoring.errors import InputError
from accelife.cli.commands import app
from accelife.cli.text import say

REFUSED = 2
# PyMC's imports make very many objects that stay alive. Searching them for garbage at Python's usual pace, and again
# at exit, takes a quarter of a Bayes command.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def main() -> None:
    """Exit with 0 for a sound result, 3 for any other status, 2 for refused input, and 130 on Ctrl-C."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=SPELL_OUT)
    debugging = bool(os.environ.get("ACCELIFE_DEBUG"))
    try:
        with warnings.catch_warnings():
            if not debugging:
                # Our own warnings are part of each result.
                warnings.simplefilter("ignore")
            app(prog_name="accelife")
    except InputError as error:
        say(f"Error: {error}", error=True)
        sys.exit(REFUSED)
    except MemoryError:
        say("Error: there is not enough memory. Ask for fewer draws or resamples, or use less data.", error=True)
        sys.exit(REFUSED)
    except KeyboardInterrupt:
        sys.exit(130)
    except SystemExit:
        raise
    except BaseException as error:  # a panic in nutpie is no Exception
        if debugging:
            raise
        say(
            f"Error: accelife failed unexpectedly ({type(error).__name__}: {error}). "
            "Please report this, with the output of the same command under ACCELIFE_DEBUG=1.",
            error=True,
        )
        sys.exit(1)
