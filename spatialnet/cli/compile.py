"""``spatialnet compile``."""

import click

from spatialnet.cli.console import json_option, progress_bar, reporting


@click.command("compile", short_help="Compile all commands now, so that their first runs are fast.")
@click.option("--workers", type=click.IntRange(min=1), help="Processes to use.  [default: one a core, up to 8]")
@json_option
def compile_ahead(workers: int | None, as_json: bool) -> None:
    """Compile the fast loops of all commands, and keep them on the disk. It takes a few minutes.

    Without it, each command compiles what it needs on its first run. Use it when you build a container image, or
    install for others. The code fits this kind of processor; docs/scaling.md tells how to make it fit any.
    """
    with reporting():
        from spatialnet.precompiling.processes import fill_cache

        with progress_bar("parts", "compiling") as progress:
            fill_cache(workers, progress)
    click.echo('{"compiled": true}' if as_json else "Everything is compiled.")
