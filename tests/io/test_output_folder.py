import errno
import json
import os
import sqlite3
import stat
import subprocess
import sys
import threading
from contextlib import closing
from pathlib import Path

import pyogrio
import pytest
from filelock import FileLock

from spatialnet.io import folder
from spatialnet.io.results import DESIGN_FILES, FILES
from spatialnet.report import analysis

from files import roads, write
from helpers import ORIGIN, run

OUT = Path("out")


@pytest.fixture(autouse=True)
def earlier_result(here):
    roads().to_file("roads.gpkg")
    analyze(1)


def analyze(hubs, output=OUT):
    return run("analyze", "roads.gpkg", "--random-hubs", hubs, "--seed", 1, "-o", output)


def contents(path=OUT):
    return {item.name: item.read_bytes() if item.is_file() else None for item in path.iterdir()}


# It copies a result in as a run would write it, and dies without any clean-up at the given step.
KILLED_RUN = """
import os, shutil, sys
from pathlib import Path
from spatialnet.io.folder import staged

steps = int(sys.argv[1])

def count(event, _):
    global steps
    if event in ("os.rename", "os.mkdir", "os.remove", "os.rmdir", "shutil.copyfile"):
        steps -= 1
        if steps == 0:
            os._exit(9)

sys.addaudithook(count)
with staged(Path("out")) as new:
    for path in Path("newer").iterdir():
        shutil.copyfile(path, new / path.name)
"""


def test_after_a_kill_at_any_point_the_next_command_finds_one_whole_result():
    analyze(2, "newer")
    old, new = contents(), contents(Path("newer"))
    outcomes = []
    while subprocess.run([sys.executable, "-c", KILLED_RUN, str(len(outcomes) + 1)]).returncode == 9:
        in_sight = {name: data for name, data in contents().items() if name in FILES}
        assert in_sight.items() <= old.items() or in_sight.items() <= new.items()
        assert "summary.json" not in in_sight or len(in_sight) == len(FILES)
        if len(outcomes) % 2:
            folder.check_folder(OUT, FILES)
        else:
            assert run("merge", OUT).exit_code == 0
        outcomes.append([old, new].index(contents()))
        for name, data in old.items():
            (OUT / name).write_bytes(data)
    assert contents() == new
    assert outcomes == sorted(outcomes)
    assert outcomes.count(0) >= len(FILES) and outcomes.count(1) >= 2 * len(FILES)


def test_a_swap_that_version_0_1_left_half_done_is_finished():
    analyze(2, "newer")
    new = contents(Path("newer"))
    (work := OUT / ".spatialnet-ab_1").mkdir()
    Path("newer").rename(work / "new")
    (work / "old").mkdir()
    (OUT / "hubs.csv").rename(work / "old" / "hubs.csv")
    (work / "new" / "hubs.csv").rename(OUT / "hubs.csv")
    assert json.loads(run("merge", OUT, "--json").stdout)["hubs"] == 2
    assert contents() == new


def test_a_second_run_waits_for_the_lock_and_then_gives_up(monkeypatch):
    before = contents()
    monkeypatch.setattr(folder, "LOCK_SECONDS", 0.1)
    with FileLock(OUT / ".spatialnet.lock"):
        assert "another run is writing there" in analyze(2).stderr
    assert {name: contents()[name] for name in FILES} == before


def test_runs_at_the_same_time_never_mix():
    inside = []

    def write_often(name):
        for _ in range(15):
            with folder.staged(Path("shared")) as new:
                inside.append(name)
                for file in "abc":
                    write(new / file, name)
                inside.append(name)

    writers = [threading.Thread(target=write_often, args=(name,)) for name in "xyz"]
    for writer in writers:
        writer.start()
    for writer in writers:
        writer.join()
    assert (len(inside), inside[::2]) == (90, inside[1::2])
    assert contents(Path("shared")) == dict.fromkeys("abc", inside[-1].encode())


@pytest.mark.parametrize(
    ("name", "message"),
    [("results.gpkg-wal", "open in another"), ("results.gpkg-shm", "open in another"), ("summary.json", "not an earl")],
)
@pytest.mark.parametrize("during_the_run", [False, True])
def test_the_folder_is_checked_at_the_start_and_again_before_the_swap(name, message, during_the_run, monkeypatch):
    expected = contents() | {name: b""}
    if during_the_run:
        monkeypatch.setattr(analysis, "render_page", lambda *_: write(OUT / name, "").name)
    else:
        write(OUT / name, "")
    done = analyze(2)
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert contents() == expected


@pytest.mark.skipif(os.name != "posix", reason="it needs a umask")
@pytest.mark.parametrize("umask", [0o002, 0o077])
def test_files_get_the_usual_permissions(umask):
    earlier = os.umask(umask)
    try:
        analyze(2)
    finally:
        os.umask(earlier)
    assert {stat.S_IMODE(path.stat().st_mode) for path in OUT.iterdir()} == {0o666 & ~umask}


@pytest.mark.parametrize("damage", ["DROP TABLE rtree_hubs_geom", "DELETE FROM rtree_hubs_geom WHERE id = 1"])
def test_a_geopackage_whose_index_could_not_be_written_is_a_failure(damage, monkeypatch):
    before, write_dataframe = contents(), pyogrio.write_dataframe

    def lose_the_index(table, path, layer, **options):
        write_dataframe(table, path, layer=layer, **options)
        if layer == "hubs":
            with closing(sqlite3.connect(path)) as database, database:
                database.execute(damage)

    monkeypatch.setattr(pyogrio, "write_dataframe", lose_the_index)
    done = analyze(2)
    assert (done.exit_code, "spatial index" in done.stderr) == (2, True)
    assert contents() == before


def test_another_commands_result_leaves_whole_but_for_the_inputs():
    write("homes.csv", "x,y\n{},{}\n".format(*ORIGIN + 1))
    design = ["design", "roads.gpkg", "--customers", "homes.csv", "--effort", 0.01, "-o", OUT]
    write(OUT / "notes.txt", "mine")
    assert run(*design).exit_code == 0
    assert set(contents()) == {*DESIGN_FILES, "notes.txt"}
    assert analyze(1).exit_code == 0
    assert set(contents()) == {*FILES, "notes.txt"}
    assert run(*design, "--exchanges", OUT / "hubs.csv").exit_code == 0
    assert set(contents()) == {*DESIGN_FILES, "notes.txt", "hubs.csv"}


def failing_with(code):
    def fail(*_):
        raise OSError(code, os.strerror(code))

    return fail


@pytest.mark.skipif(os.name != "posix", reason="it mocks fcntl")
@pytest.mark.parametrize("code", [errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_takes_results_from_one_run_at_a_time(code, monkeypatch):
    monkeypatch.setattr("fcntl.flock", failing_with(code))
    monkeypatch.setattr(folder, "LOCK_SECONDS", 0.1)
    in_tiles = run("analyze", "roads.gpkg", "--random-hubs", 3, "--tile-size", 2, "--workers", 1, "-o", OUT)
    assert (in_tiles.exit_code, analyze(2).exit_code, set(contents())) == (0, 0, set(FILES))
    with folder.staged(OUT):
        assert "another run is writing there" in analyze(1).stderr


@pytest.mark.parametrize(("code", "asks_for_space"), [(errno.ENOSPC, True), (errno.EIO, False), (errno.EACCES, False)])
def test_the_advice_suits_the_cause(code, asks_for_space, monkeypatch):
    monkeypatch.setattr(os, "fsync", failing_with(code))
    message = analyze(2).stderr
    assert os.strerror(code) in message and ("Free some space" in message) == asks_for_space


def test_the_results_are_checked_without_a_uri(monkeypatch):
    """Windows gives a path on a share a URI with a host, which SQLite refuses."""
    monkeypatch.setattr(Path, "as_uri", lambda path: f"file://server/share{path}")
    assert analyze(2).exit_code == 0
