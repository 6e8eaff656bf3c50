"""``spatialnet qgis``."""

import json
from pathlib import Path

import click

from spatialnet import __version__
from spatialnet.cli.console import json_option, reporting
from spatialnet.cli.running import NEW_FILE
from spatialnet.errors import InputError
from spatialnet.text import printable

_AFTER_INSTALLING = "Start QGIS anew. Its Processing Toolbox then has the algorithms under spatialnet."
_AFTER_ZIPPING = "In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP."


@click.command(short_help="Install the Processing plugin for QGIS.")
@click.option("--install", is_flag=True, help="Put the plugin into your QGIS profile, and switch it on.")
@click.option(
    "--profile", metavar="NAME|DIR", help="The profile for --install.  [default: the one that QGIS starts with]"
)
@click.option("--zip", "zip_file", type=NEW_FILE, metavar="FILE", help="Write the plugin for the plugin manager.")
@json_option
def qgis(install: bool, profile: str | None, zip_file: Path | None, as_json: bool) -> None:
    """Add analyze, plan, design, estimate and fit to the Processing Toolbox of QGIS 3.22 or later.

    The plugin runs the spatialnet that installed it. Install it again after you have moved or upgraded spatialnet.
    """
    with reporting() as warnings:
        if install == (zip_file is not None):
            raise InputError("Give either `install` or `zip_file` FILE.")
        if profile and not install:
            raise InputError("`profile` is for `install`.")
        from spatialnet.cli.describing import described_commands
        from spatialnet.io import plugin_files
        from spatialnet.io.qgis_profiles import profiles_to_use
        from spatialnet.io.summaries import FORMAT_VERSION

        files = plugin_files.plugin_files(described_commands(), __version__)
        if zip_file is None:
            written = [plugin_files.install(files, folder) for folder in profiles_to_use(profile)]
        else:
            written = [plugin_files.write_zip(files, zip_file)]
    if as_json:
        summary = {"files": list(map(str, written)), "command": plugin_files.PROGRAM, "warnings": warnings}
        click.echo(json.dumps({"format_version": FORMAT_VERSION, **summary}, indent=2))
    else:
        places = "\n".join(f"The plugin is in {printable(path)}" for path in written)
        click.echo(f"{places}\n{_AFTER_INSTALLING if install else _AFTER_ZIPPING}")
