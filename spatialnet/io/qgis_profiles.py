"""Where QGIS keeps a user's profiles, and the setting in them that switches a plugin on."""

import configparser
import os
import re
import sys
from contextlib import suppress
from pathlib import Path

from spatialnet.errors import InputError
from spatialnet.io.folder import staged
from spatialnet.text import first_few, literal

# Each major release has its own profiles.
_RELEASES = ("QGIS3", "QGIS4")
_USUAL_PROFILE = "default"
_POLICY_OF_THE_LAST_USED = "0"
_PLUGINS = b"[PythonPlugins]"
_ESCAPE = re.compile(r"\\(?:x(?P<code>[0-9a-fA-F]{1,4})|(?P<plain>.))")


def profiles_to_use(wanted: str | None) -> list[Path]:
    """A profile's folder, or its name. By default, the one that each QGIS on this machine starts with."""
    homes = _homes_of_profiles()
    if wanted is None:
        return [home / _starting_profile(home) for home in homes]
    is_a_name = Path(wanted).name == wanted
    found = [home / wanted for home in homes if is_a_name and (home / wanted).is_dir()]
    if found:
        return found
    if not is_a_name or Path(wanted).is_dir():
        return [Path(wanted).absolute()]
    names = sorted({path.parent.name for home in homes for path in home.glob("*/qgis.db")})
    raise InputError(f"QGIS has no `profile` '{literal(wanted)}'. Its profiles are: {first_few(names) or 'none'}.")


def switch_on(plugin: str, profile: Path) -> None:
    """Only the plugin's own line changes, since no reader but Qt's keeps all other lines as they are."""
    folder = profile / ("qgis.org" if sys.platform == "darwin" else "QGIS")
    release = next((part for part in profile.parts if part in _RELEASES), _RELEASES[0])
    modes = {path: path.stat().st_mode for path in folder.glob("QGIS[0-9].ini")}
    with staged(folder) as new:
        for path in modes or [folder / f"{release}.ini"]:
            (new / path.name).write_bytes(_with_plugin(path.read_bytes() if modes else b"", plugin.encode()))
    for path, mode in modes.items():  # The settings may hold passwords.
        path.chmod(mode)


def _with_plugin(settings: bytes, plugin: bytes) -> bytes:
    r"""The settings, with the plugin switched on.

    >>> _with_plugin(b"[PythonPlugins]\nours=false\nother=true\n", b"ours")
    b'[PythonPlugins]\nours=true\nother=true\n'
    """
    end = b"\r\n" if b"\r\n" in settings else b"\n"
    section = re.search(rb"^" + re.escape(_PLUGINS) + rb"[ \t\r]*$\n?((?:(?!\[).*\n?)*)", settings, re.M)
    ours = _PLUGINS + end + plugin + b"=true" + end
    if section is None:
        return settings + end + ours
    others = re.sub(rb"^" + re.escape(plugin) + rb" *=.*\n?", b"", section[1], flags=re.M)
    return settings[: section.start()] + ours + others + settings[section.end() :]


def _homes_of_profiles() -> list[Path]:
    """Those that exist, or else the one that QGIS 3 will make."""
    if custom := os.environ.get("QGIS_CUSTOM_CONFIG_PATH"):
        return [Path(custom).absolute() / "profiles"]
    if sys.platform == "win32":
        data = [Path(os.environ.get("APPDATA") or Path.home() / "AppData" / "Roaming")]
    elif sys.platform == "darwin":
        data = [Path.home() / "Library" / "Application Support"]
    else:
        of_flatpak = Path.home() / ".var" / "app" / "org.qgis.qgis" / "data"
        data = [Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local" / "share"), of_flatpak]
    homes = [folder / "QGIS" / release / "profiles" for folder in data for release in _RELEASES]
    return [home for home in homes if home.is_dir()] or homes[:1]


def _starting_profile(home: Path) -> str:
    """Since QGIS 3.32 it is the one that was used last, unless the user has chosen otherwise."""
    settings = configparser.ConfigParser(interpolation=None, strict=False)
    with suppress(configparser.Error, UnicodeError):
        settings.read(home / "profiles.ini", "utf-8")
    names = [settings.get("core", "defaultProfile", fallback="")]
    if settings.get("core", "selectionPolicy", fallback=_POLICY_OF_THE_LAST_USED) == _POLICY_OF_THE_LAST_USED:
        names.insert(0, settings.get("core", "lastProfile", fallback=""))
    return next((name for name in map(_unescaped, names) if name and (home / name).is_dir()), _USUAL_PROFILE)


def _unescaped(value: str) -> str:
    r"""The text of a setting. Qt quotes some, doubles a leading @, and before Qt 6 escapes all but ASCII as UTF-16.

    >>> _unescaped(r'"Z\xfcrich, north"')
    'Zürich, north'
    """
    if value.startswith('"'):
        value = value[1:-1]
    units = _ESCAPE.sub(lambda escape: escape["plain"] or chr(int(escape["code"], 16)), value.removeprefix("@"))
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
