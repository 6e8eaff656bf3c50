"""The `spatialnet` command. Its modules import the library only when a command runs, so help is instant."""

import atexit
import gc
from typing import Any

import click

from spatialnet import __version__
from spatialnet.cli.analyze import analyze
from spatialnet.cli.boolean import boolean
from spatialnet.cli.compile import compile_ahead
from spatialnet.cli.console import prepare_console
from spatialnet.cli.demo import demo
from spatialnet.cli.design import design
from spatialnet.cli.estimate import estimate
from spatialnet.cli.fit import fit
from spatialnet.cli.gilbert import gilbert
from spatialnet.cli.merge import merge
from spatialnet.cli.plan import plan
from spatialnet.cli.qgis import qgis
from spatialnet.cli.simulate import simulate


class _Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        prepare_console()  # Before the options are parsed, since help is printed then.
        atexit.register(gc.freeze)  # It spares the last collection, which would look through all that was imported.
        return super().main(*arguments, **options)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="spatialnet")
def main() -> None:
    """Serving zones and exact connection lengths on real and random roads. Start with: spatialnet demo"""


for command in (analyze, demo, fit, plan, design, estimate, qgis, merge, simulate, gilbert, boolean, compile_ahead):
    main.add_command(command)
