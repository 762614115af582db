"""Batches on a real Dask cluster, with worker processes on loopback."""

import os
import threading
import time

import batch_world as world
import pytest
from batch_world import OPTIONS, assert_as_in_memory, write_days

from obspy_octo import Associator, InputError, associate_files, read_result
from obspy_octo.batch import executor, scan, steps
from obspy_octo.cli import main
from obspy_octo.readers import read_chunks

distributed = pytest.importorskip("distributed")
pytest.importorskip("pyarrow")

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def two_threads():
    """One worker, so that two tasks are sure to run side by side."""
    options = {"n_workers": 1, "threads_per_worker": 2, "processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(**options, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(autouse=True)
def nothing_is_done_here(monkeypatch):
    monkeypatch.setattr(steps, "CHUNK_PICKS", world.CHUNK_PICKS)
    monkeypatch.setattr(scan, "_BUNDLE_FILES", 1)
    monkeypatch.setattr(read_chunks, "read_chunks", None)
    monkeypatch.setattr(steps, "write_tables", None)


def test_each_worker_builds_the_tables_once(client, tmp_path):
    log = tmp_path / "builds"

    def count_builds():
        from obspy_octo.engine import cache

        build = cache.build_engine

        def counted(*arguments):
            if log.exists():
                with log.open("a") as file:
                    print(os.getpid(), file=file)
            return build(*arguments)

        cache.build_engine = counted

    client.run(count_builds)
    log.touch()
    picks, options = write_days(tmp_path / "picks"), {"calibration": world.calibration(), **OPTIONS}
    batch = associate_files(picks, world.stations(), tmp_path / "out", client=client, **options)
    builders = log.read_text().split()
    log.unlink()
    assert 1 <= len(builders) == len(set(builders))
    assert_as_in_memory(batch, picks)


def test_a_worker_keeps_what_is_shared_when_dask_drops_its_copy(client):
    class Tally(list):
        def __reduce__(self):  # a copy starts afresh, as a pipeline's tables do
            return type(self), ()

    def count(shared, _):
        time.sleep(0.05)  # so that both workers get tasks
        shared.append(None)
        return os.getpid(), len(shared)

    def n_held():
        from obspy_octo.batch import executor

        return len(executor._held)

    runner, shared = executor.Executor(client, False), Tally()
    counts = runner.map(count, shared, range(8))
    for _ in range(200):
        client.amm.run_once()
        if all(len(holders) <= 1 for holders in client.who_has().values()):
            break
        time.sleep(0.01)
    counts += runner.map(count, shared, range(8))
    for worker in {pid for pid, _ in counts}:
        own = sorted(n for pid, n in counts if pid == worker)
        assert own == list(range(1, len(own) + 1))
    runner.release()
    assert not any(client.run(n_held).values())


def test_the_command_line_takes_a_scheduler(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # the workers stay where they are
    write_days(tmp_path / "picks")
    world.stations().to_csv("stations.csv", index=False)
    line = f"batch picks --stations stations.csv -o out -q --scheduler {client.scheduler.address}"
    assert main(line.split()) == 0
    world.assert_same(read_result("out"), Associator("stations.csv").run("picks"))


def test_a_catalogue_grows(client, tmp_path):
    for name, hours in (("b", (12, 36)), ("a", (36, 49)), ("c", (0, 12))):
        world.add_file(tmp_path, name, world.between(*hours))
        batch = world.run(tmp_path, client=client)
    assert_as_in_memory(batch, tmp_path / "picks")


def test_errors_come_back_from_the_workers(client, tmp_path):
    picks = write_days(tmp_path / "picks")
    options = {"client": client, "calibration": world.calibration()}
    with pytest.raises(InputError, match="another velocity model"):
        associate_files(picks, world.stations(), tmp_path / "a", velocity_model="iasp91", **options)
    (picks / "001.csv").write_text("station,phase,time\nXX.S1,P,never\n")
    with pytest.raises(InputError, match=r"001\.csv, line 2"):
        associate_files(picks, world.stations(), tmp_path / "b", **options)


def test_an_address_is_no_client(tmp_path):
    with pytest.raises(InputError, match=r"Give a dask\.distributed\.Client"):
        associate_files(tmp_path, world.stations(), tmp_path / "out", client="cluster")


def test_no_task_outlives_a_failed_job(two_threads, tmp_path):
    def write_or_fail(folder, number):
        if number == 0:
            while not any(folder.glob("*.begun")):
                time.sleep(0.01)
            raise InputError("The first task fails.")
        (folder / f"{number}.begun").touch()
        time.sleep(0.5)
        (folder / f"{number}.begun").rename(folder / f"{number}.done")

    runner = executor.Executor(two_threads, False)
    with pytest.raises(InputError, match="first task"):
        runner.map(write_or_fail, tmp_path, range(8))
    left = set(tmp_path.iterdir())
    assert {path.suffix for path in left} == {".done"}
    assert runner.map(lambda _, number: number, tmp_path, range(4)) == [0, 1, 2, 3]
    assert set(tmp_path.iterdir()) == left


def test_a_task_that_starts_after_its_job_has_failed_does_nothing(
    two_threads, tmp_path, monkeypatch
):
    def write_or_fail(folder, number):
        if number == 0:
            raise InputError("The first task fails.")
        (folder / "late").touch()

    submitted, submit = [], two_threads.submit
    monkeypatch.setattr(
        two_threads, "submit", lambda *call, **how: submitted.append(call) or submit(*call, **how)
    )
    with pytest.raises(InputError, match="first task"):
        executor.Executor(two_threads, False).map(write_or_fail, tmp_path, range(2))
    (tmp_path / "late").unlink(missing_ok=True)
    submit(*submitted[-1], pure=False).result()
    assert not (tmp_path / "late").exists()


def test_a_lost_cluster_is_reported_and_not_waited_for(two_threads, tmp_path):
    def run_until_closed(folder, _):
        (folder / "begun").touch()
        while not (folder / "closed").exists():
            time.sleep(0.01)

    def close_once_begun():
        while not (tmp_path / "begun").exists():
            time.sleep(0.01)
        two_threads.close()

    closer = threading.Thread(target=close_once_begun, daemon=True)
    closer.start()
    try:
        with pytest.raises(ConnectionError, match="Run it again"):
            executor.Executor(two_threads, False).map(run_until_closed, tmp_path, [0])
    finally:
        (tmp_path / "closed").touch()
    closer.join()


def test_finished_tasks_are_not_done_again_when_their_worker_dies(client, tmp_path):
    def log_or_die(folder, number):
        if number == 7 and not (folder / "grave").exists():
            import psutil

            (folder / "grave").touch()
            for _ in range(1000):  # until the results so far have been handed over
                if not any("perform" in key for key in list(distributed.get_worker().data)):
                    break
                time.sleep(0.01)
            psutil.Process().kill()
        time.sleep(0.05)
        with (folder / "log").open("a") as file:
            print(number, file=file)
        return number

    assert executor.Executor(client, False).map(log_or_die, tmp_path, range(8)) == list(range(8))
    assert sorted(map(int, (tmp_path / "log").read_text().split())) == list(range(8))
    client.wait_for_workers(2)


def test_a_worker_is_killed_in_the_middle_of_a_chunk(client, tmp_path):
    grave, out = tmp_path / "grave", tmp_path / "out"

    def die_once():
        import psutil

        replace = os.replace

        def dying(source, target):
            if str(target).endswith("assignments.parquet") and any(out.glob("*/*[0-9].parquet")):
                try:
                    with grave.open("x") as file:
                        file.write(str(os.getpid()))
                    psutil.Process().kill()
                except FileExistsError:
                    pass
            replace(source, target)

        os.replace = dying
        return os.getpid()

    workers = client.run(die_once).values()
    picks = write_days(tmp_path / "picks")
    batch = associate_files(picks, world.stations(), out, client=client, **OPTIONS)
    assert int(grave.read_text()) in workers
    assert not list(out.rglob("*.partial"))
    assert_as_in_memory(batch, picks)
