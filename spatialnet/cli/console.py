"""What all commands share: warnings and errors in the command line's own words, and the exit status."""

import codecs
import gc
import os
import re
import secrets
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from typing import Any

import click

from spatialnet.errors import InputError, SpatialnetError, SpatialnetWarning
from spatialnet.text import printable

# The exit status.
FAILED = 1
BAD_INPUT = 2
INTERRUPTED = 130

# The imports and the layers make a million objects and no garbage, so the collector need look only after so many.
OBJECTS_BETWEEN_COLLECTIONS = 500_000

# Where stderr is no terminal, the lines of progress begin after so many seconds, and get ever rarer.
FIRST_LINE_SECONDS = 3
MOST_SECONDS_BETWEEN_LINES = 60

# With this variable set, every step and count is a line on stderr, for a program that shows the progress itself.
PROGRESS_VARIABLE = "SPATIALNET_PROGRESS"
SECONDS_BETWEEN_COUNTS = 0.2

# Without a seed, one below this is drawn and written into the result, so that the run can be repeated.
SEEDS = 1_000_000

_FIRST_RUN = "Compiling for this first run, which takes up to a minute. Later runs start at once."
_EVERY_RUN = "Compiling, as every run must, since no cache folder can be written. Set NUMBA_CACHE_DIR to one that can."
# The sample whose kernels a command begins with. The others begin with the roads, as analyze does.
_SAMPLES = {"gilbert": "gilbert", "boolean": "boolean", "estimate": "estimate", "merge": None}

_SPELL_OUT = "spatialnet.spell_out"
_PLAIN_SIGNS = {
    "≤": "<=",
    "≥": ">=",
    "±": "+/-",
    "×": "x",
    "−": "-",
    "–": "-",
    "²": "^2",
    "©": "(c)",
    "κ": "kappa",
    "γ": "gamma",
}

seed_option = click.option("--seed", type=click.IntRange(min=0), help="Seed, to get the same result again.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object, and nothing else.")


def given_or_drawn(seed: int | None) -> int:
    return secrets.randbelow(SEEDS) if seed is None else seed


def together(*options: Any) -> Callable[[Any], Any]:
    """One decorator for several options."""
    return lambda command: reduce(lambda decorated, option: option(decorated), reversed(options), command)


def with_flags(message: str) -> str:
    """Show the arguments that a message of the library names as the running command's flags."""
    options = click.get_current_context().command.params
    flags = {option.name: max(option.opts, key=len) for option in options}

    def shown(found: re.Match[str]) -> str:
        return flags.get(found[1], found[1]) if found[1] else "`"  # A backtick after a backslash is the user's own.

    return printable(re.sub(r"\\`|`(\w+)`", shown, message))


def prepare_console() -> None:
    """Let a console that lacks a character show something that means the same, and never crash."""
    codecs.register_error(_SPELL_OUT, _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors=_SPELL_OUT)


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN_SIGNS.get(sign) or ascii(sign)[1:-1] for sign in lacking), error.end


@contextmanager
def reporting() -> Iterator[list[str]]:
    """Print each warning once and collect it; exit with 2 on bad input and with 130 when interrupted."""
    seen: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, SpatialnetWarning):
            show_other(printable(message), category, *where, **more)
        elif (text := with_flags(str(message))) not in seen:
            seen.append(text)
            _clear_status()
            click.echo(f"Warning: {text}", err=True)

    thresholds = gc.get_threshold()
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", SpatialnetWarning)
            warnings.showwarning = show
            with _first_run():
                yield seen
    except SpatialnetError as error:
        _leave(f"Error: {with_flags(str(error))}", BAD_INPUT if isinstance(error, InputError) else FAILED)
    except BaseException as error:
        # Compiled code hands a Ctrl-C on wrapped in other errors.
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, KeyboardInterrupt):
            cause = cause.__cause__ or cause.__context__
        if cause is None:
            raise
        _leave("Interrupted. No result was written.", INTERRUPTED)
    finally:
        gc.set_threshold(*thresholds)
        signal.signal(signal.SIGTERM, previous)
        _clear_status()


def _sample_of(context: click.Context) -> str | None:
    if context.command.name != "simulate":
        return _SAMPLES.get(str(context.command.name), "analyze")
    roads = context.params["roads"]
    return f"simulate_{roads}" if roads else None


@contextmanager
def _first_run() -> Iterator[None]:
    """If the command has to compile, say so once, and let the spare cores help."""
    from tessellations.support.compile_events import on_first_compile

    sample = _sample_of(click.get_current_context())
    helpers: list[Any] = []

    def begin() -> None:
        from spatialnet.precompiling.processes import can_keep_code, start_helpers

        _clear_status()
        prefix = "Step: " if os.environ.get(PROGRESS_VARIABLE) else ""
        click.echo(prefix + (_FIRST_RUN if can_keep_code() else _EVERY_RUN), err=True)
        helpers.extend(start_helpers(sample) if sample else ())

    try:
        with on_first_compile(begin):
            yield
    finally:
        for helper in helpers:
            helper.kill()
            helper.wait()


def status(step: str) -> None:
    """Show on a terminal what is being done, or tell a program that has asked."""
    _clear_status()
    if sys.stderr.isatty():
        click.echo(f"{step} ...", err=True, nl=False)
    elif os.environ.get(PROGRESS_VARIABLE):
        click.echo(f"Step: {step}", err=True)


@contextmanager
def progress_bar(unit: str, otherwise: str) -> Iterator[Callable[[int, int | None], None]]:
    """A function for the runner's ``progress``. It draws a bar if stderr is a terminal, and else writes lines."""
    if not sys.stderr.isatty():
        yield _progress_lines(unit, otherwise)
        return
    from tqdm import tqdm

    with tqdm(unit=f" {unit}", leave=False, miniters=0, desc=otherwise.capitalize()) as bar:

        def advance(done: int, total: int | None) -> None:
            bar.total = total if done else None
            bar.desc = "" if done else otherwise.capitalize()
            bar.update(done - bar.n)

        yield advance


def tile_progress() -> Callable[[str, int, int], None]:
    """A function that shows how far a pass over the tiles has come."""
    lines: dict[str, Callable[[int, int | None], None]] = {}

    def advance(doing: str, done: int, total: int) -> None:
        if sys.stderr.isatty():
            status(f"{doing}: {done:,} of {total:,} tiles")
        else:
            lines.setdefault(doing, _progress_lines(f"tiles ({doing.lower()})", doing.lower()))(done, total)

    return advance


def _progress_lines(unit: str, otherwise: str) -> Callable[[int, int | None], None]:
    if os.environ.get(PROGRESS_VARIABLE):
        return _counts_for_a_program(unit, otherwise)
    began = time.monotonic()
    due: float = FIRST_LINE_SECONDS

    def advance(done: int, total: int | None) -> None:
        nonlocal due
        if (seconds := time.monotonic() - began) < due:
            return
        due = seconds + min(seconds, MOST_SECONDS_BETWEEN_LINES)
        state = f"{done:,} {unit}" if total is None else f"{done:,} of about {total:,} {unit}"
        click.echo(f"After {seconds:.0f} s: {state if done else otherwise}.", err=True)

    return advance


def _counts_for_a_program(unit: str, otherwise: str) -> Callable[[int, int | None], None]:
    status(otherwise.capitalize())
    due = None

    def advance(done: int, total: int | None) -> None:
        nonlocal due
        if not done or total is None or (due is not None and time.monotonic() < due):
            return
        if due is None:
            status(f"Going through the {unit}")
        due = time.monotonic() + SECONDS_BETWEEN_COUNTS
        click.echo(f"Progress: {done} of {total} {unit}", err=True)

    return advance


def _clear_status() -> None:
    if sys.stderr.isatty():
        click.echo("\r\033[K", err=True, nl=False)


def _leave(message: str, code: int) -> None:
    _clear_status()
    click.echo(message, err=True)
    raise SystemExit(code)
