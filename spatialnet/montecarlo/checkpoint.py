"""A file from which a killed run goes on: a NumPy archive with a JSON header, and the sums of each stage."""

import dataclasses
import json
import os
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from spatialnet.errors import InputError, warn
from spatialnet.limits import FileName
from spatialnet.montecarlo.earlier_formats import describe_as_format_1, describe_as_format_2
from spatialnet.montecarlo.fingerprint import describe, differences, is_digest, software
from spatialnet.montecarlo.repeating import Repetition
from spatialnet.text import first_few, literal

FORMAT_VERSION = 3
SAVE_EVERY = 1.0
"""Seconds."""

_DAMAGE = OSError, ValueError, KeyError, TypeError, AttributeError, EOFError, zipfile.BadZipFile
_FIX = "It was left as it is. Give another `checkpoint`, or delete this one to start again."


class Checkpoint:
    """The sums of each run of one simulation, with the parameters and the seed that they belong to.

    Without a seed of the user's, the file's own is taken up. ``begun_in`` is the format in which its first sums were
    stored, and so tells which samplers made them. A file that exists is not changed until there are more sums.

    ``unconfirmed`` are the parameters whose digests differ from the file's, which another processor or Python may
    explain. The stored sums must not be used until `confirm` has settled that.
    """

    def __init__(self, path: FileName, parameters: dict[str, Any], seed: int, seeded: bool) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"`checkpoint` must be the name of a file, not {path!r}.")
        self.path = Path(path)
        self.seed = seed
        self.begun_in = FORMAT_VERSION
        self.unconfirmed: list[str] = []
        self._parameters = describe(parameters)
        self._arrays: dict[str, np.ndarray] = {}
        self._saved = -np.inf
        # A place that cannot be written shows before the work.
        if self.path.is_dir() or (self.path.exists() and self.path.stat().st_size):
            self._read(parameters, seeded)
            with self._scratch() as scratch:
                scratch.touch()
        else:
            self.write()

    def refusal(self, correction: str, so_far: str) -> InputError:
        """The error for sums that were made by a sampler that has been corrected since."""
        return InputError(
            f"{literal(self.path)}: this checkpoint cannot go on, because {correction}. Old and new runs must not be "
            f"mixed. Its result so far, which may be wrong, is {so_far}. {_FIX}"
        )

    def confirm(self, repetition: Repetition, done: int) -> None:
        """Refuse the file unless the repeated runs agree with it. Warn if they were only a part of those ``done``."""
        if not repetition.agrees:
            raise self._of_another_run(self.unconfirmed)
        if repetition.runs < done:
            warn(
                f"{literal(self.path)} may be from another processor or Python, so its {first_few(self.unconfirmed)} "
                f"could not be compared. Instead, {repetition.runs:,} of its {done:,} runs were made again, and they "
                "agree. A slight change could escape that: if you made one, delete the file and start again."
            )
        self.unconfirmed = []

    def load(self, stage: int, kind: Any) -> tuple[Any, int] | None:
        """The tally and the number of replications of the so-manieth run, if it had begun."""
        if f"{stage}/done" not in self._arrays:
            return None
        fields = (self._arrays[f"{stage}/tally/{field.name}"] for field in dataclasses.fields(kind))
        return kind(*(array if array.ndim else array.item() for array in fields)), int(self._arrays[f"{stage}/done"])

    def save(self, stage: int, tally: Any, done: int, *, now: bool = False) -> None:
        if now or time.monotonic() > self._saved + SAVE_EVERY:
            fields = {f"{stage}/tally/{f.name}": np.asarray(getattr(tally, f.name)) for f in dataclasses.fields(tally)}
            self._arrays = self._arrays | fields | {f"{stage}/done": np.asarray(done)}
            self.write()
            self._saved = time.monotonic()

    def write(self) -> None:
        header = {
            "format_version": FORMAT_VERSION,
            "begun_in": self.begun_in,
            "seed": self.seed,
            "parameters": self._parameters,
            "software": software(),
        }
        arrays: dict[str, Any] = {"header": np.asarray(json.dumps(header)), **self._arrays}
        with self._scratch() as scratch:
            with scratch.open("wb") as file:
                np.savez(file, **arrays)
                file.flush()
                os.fsync(file.fileno())
            scratch.replace(self.path)

    @contextmanager
    def _scratch(self) -> Iterator[Path]:
        scratch = self.path.with_name(f".{self.path.name}.{os.getpid()}")
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            yield scratch
        except OSError as error:
            raise InputError(
                f"{literal(self.path)}: the checkpoint cannot be written ({error.strerror or error}). "
                "Give another `checkpoint`."
            ) from None
        finally:
            with suppress(OSError):
                scratch.unlink()

    def _read(self, parameters: dict[str, Any], seeded: bool) -> None:
        name = literal(self.path)
        try:
            with self.path.open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
                self._arrays = dict(stored)
            header = json.loads(self._arrays.pop("header").item())
            version = header["format_version"]
            if version <= FORMAT_VERSION:
                seed = int(header["seed"])
                theirs = dict(header["parameters"])
        except _DAMAGE:
            raise InputError(f"{name}: it is not a checkpoint, or it is damaged. {_FIX}") from None
        if version > FORMAT_VERSION:
            raise InputError(f"{name}: this checkpoint is from a later release. Upgrade spatialnet to go on.")

        differing = self._differing(parameters, theirs, version)
        digests_are_comparable = version == FORMAT_VERSION and header.get("software") == software()
        if not digests_are_comparable:
            self.unconfirmed = [key for key, pairs in differing.items() if all(map(is_digest, chain(*pairs)))]
        changed = [key for key in differing if key not in self.unconfirmed]
        if "simulation" in changed:
            changed = ["simulation"]
        elif seeded and seed != self.seed:
            changed.append("seed")
        if changed:
            raise self._of_another_run(changed)
        self.seed = seed
        if self._arrays:
            self.begun_in = header.get("begun_in", version)
        if version == 1 and self._arrays and not self.unconfirmed and any(map(callable, parameters.values())):
            warn(
                f"{name} is in format 1, which knows your callable object by its name alone. "
                "If it has changed since, delete the file and start again."
            )

    def _differing(self, parameters: dict[str, Any], theirs: dict[str, Any], version: int) -> dict[str, list[Any]]:
        """The `differences` of each parameter that has any."""
        if version == 1:  # It lacks the parameters that came later, whose samplers refuse its sums themselves.
            ours = describe_as_format_1({key: parameters.get(key) for key in theirs})
        elif version == 2:
            ours = describe_as_format_2(parameters)
        else:
            ours = self._parameters
        by_key = {key: list(differences(ours.get(key), theirs.get(key))) for key in ours | theirs}
        return {key: pairs for key, pairs in by_key.items() if pairs}

    def _of_another_run(self, changed: list[str]) -> InputError:
        return InputError(
            f"{literal(self.path)}: this checkpoint is of a run that differs in its {first_few(changed)}. {_FIX}"
        )


def stored_simulation(path: FileName | None) -> str:
    """The name of the simulation in a file, or an empty text. `Checkpoint` refuses a file that is damaged."""
    if not isinstance(path, str | os.PathLike):
        return ""
    with suppress(*_DAMAGE), Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
        return str(json.loads(stored["header"].item())["parameters"]["simulation"])
    return ""
