"""Find the command, run it as a process of its own, and pass on what it says."""

from __future__ import annotations

import locale
import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from qgis.core import QgsProcessingException, QgsProcessingFeedback, QgsSettings

SETTING = "SPATIALNET_COMMAND"
HOW_TO_INSTALL = (
    "The command spatialnet was not found. It is installed apart from QGIS, with Python 3.11 or later: in a terminal, "
    "go to the folder of its source, and run 'pip install .' and then 'spatialnet qgis --install'. If it is installed "
    "already, give its path under Settings > Options > Processing > Providers > spatialnet."
)

# QGIS sets these for its own Python, PROJ and GDAL. The command has others, which they would break.
_OF_QGIS = ("PYTHON", "PROJ_", "GDAL_")
_POLL_SECONDS = 0.1
# The progress bar is at these percentages when the command begins, and when it writes.
_STARTED, _WRITING = 10, 90


def program_to_run(recorded: list[str]) -> list[str]:
    """The one in the user's settings; or else the one that installed the plugin, or one on the PATH."""
    chosen = QgsSettings().value(f"Processing/Configuration/{SETTING}")
    for program, *options in [[chosen]] if chosen else [recorded, ["spatialnet"]]:
        found = shutil.which(program)
        if found:
            return [found, *options]
    raise QgsProcessingException(f"{HOW_TO_INSTALL} It was expected at {chosen or recorded[0]}.")


def run(command: list[str], folder: Path, feedback: QgsProcessingFeedback) -> None:
    """Run it in a folder that is deleted afterwards, until it ends or is cancelled."""
    environment = {name: value for name, value in os.environ.items() if not name.upper().startswith(_OF_QGIS)}
    environment.update(SPATIALNET_PROGRESS="1", TMPDIR=str(folder))
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except OSError as error:
        raise QgsProcessingException(f"{command[0]} cannot be run ({error.strerror}). {HOW_TO_INSTALL}") from None

    feedback.setProgress(_STARTED)
    try:
        others = [line for line in _lines_of(process, feedback) if not _passed_on(line, feedback)]
    finally:
        _stop(process)
    if feedback.isCanceled():
        return
    if process.returncode:
        raise QgsProcessingException(_failure(others, process.returncode))
    for line in others:
        feedback.pushConsoleInfo(line)


def _lines_of(process: subprocess.Popen[bytes], feedback: QgsProcessingFeedback) -> Iterator[str]:
    """A thread waits for them, so that a silent command can be cancelled too."""
    lines: queue.Queue[bytes] = queue.Queue()

    def read() -> None:
        assert process.stdout is not None
        with process.stdout:
            for line in process.stdout:
                lines.put(line)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    while not feedback.isCanceled() and (reader.is_alive() or not lines.empty() or process.poll() is None):
        with suppress(queue.Empty):
            yield _decoded(lines.get(timeout=_POLL_SECONDS)).rstrip()


def _decoded(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode(locale.getpreferredencoding(False), "replace")


def _passed_on(line: str, feedback: QgsProcessingFeedback) -> bool:
    """Whether the line is a warning or tells of progress. ``cli/console.py`` writes them."""
    kind, _, text = line.partition(": ")
    if kind == "Warning":
        feedback.pushWarning(line)
    elif kind == "Step":
        feedback.setProgressText(text)
        if text == "Writing":
            feedback.setProgress(_WRITING)
    elif kind == "Progress" and (counts := re.match(r"(\d+) of (\d+)", text)):
        done, total = map(int, counts.groups())
        feedback.setProgress(_STARTED + (_WRITING - _STARTED) * done / max(done, total, 1))
    else:
        return False
    return True


def _stop(process: subprocess.Popen[bytes]) -> None:
    """With its workers. It is killed and not interrupted, since `design` would then write its best so far."""
    if process.poll() is None:
        if sys.platform == "win32":
            kill = ["taskkill", "/F", "/T", "/PID", str(process.pid)]
            subprocess.run(kill, capture_output=True, creationflags=subprocess.CREATE_NO_WINDOW)
        else:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _failure(lines: list[str], status: int) -> str:
    """The command's own message if it has one, and else all that it said."""
    for number, line in enumerate(lines):
        if line.startswith("Error: "):
            return "\n".join(lines[number:])
        if line.endswith("No module named spatialnet"):
            return HOW_TO_INSTALL
    return "\n".join([f"spatialnet ended with the status {status}.", *lines])
