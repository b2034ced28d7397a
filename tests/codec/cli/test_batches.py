import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage import data

import codec


def tree(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture
def album(photo):
    Path("album/trip").mkdir(parents=True)
    Image.fromarray(photo).save("album/a.png")
    Image.fromarray(photo[::-1]).save("album/trip/b.TIF")
    Image.fromarray(~photo).save("album/trip/scan.01", "BMP")
    Path("album/notes.txt").write_text("not a picture")
    Path("album/._a.png").write_text("a resource fork")
    Path("album/trip/up").symlink_to("..")


def test_a_tree_goes_there_and_back(lacuna, photo, album):
    outcome = lacuna("encode album -o packed --lossless -j 2")
    assert outcome.status == 0
    assert all(part in outcome.err for part in ["[3/3]", "3 done", "1 other file"])
    assert tree("packed").keys() == {"a.lac", "trip/b.lac", "trip/scan.01.lac"}
    lacuna("decode packed -o back --format tiff")
    with Image.open("back/trip/b.tiff") as back:
        assert np.array_equal(back, photo[::-1])


def test_a_bad_file_is_reported_and_the_rest_go_on(lacuna, album):
    Path("album/bad.jpg").write_bytes(b"\xff\xd8\xff and no more")
    outcome = lacuna("encode album absent.png -o packed --lossless --json")
    report = json.loads(outcome.out)
    assert (outcome.status, report["done"], report["failed"]) == (1, 3, 2)
    errors = {record["input"]: record["error"] for record in report["files"]}
    assert "JPEG" in errors["album/bad.jpg"]
    assert errors["absent.png"] in outcome.err


def test_a_second_run_does_only_what_is_missing(lacuna, album):
    line = "encode album -o album/packed --lossless"
    lacuna(line)
    Path("album/packed/a.lac").unlink()
    assert "1 done, 2 skipped, 0 failed" in lacuna(line).err
    os.utime("album/packed/a.lac", (0, 0))
    outcome = lacuna(line)
    assert (outcome.status, "a.lac is out of date" in outcome.err) == (1, True)
    assert "3 done, 0 skipped" in lacuna(f"{line} --force").err


def test_a_shared_output_name_is_caught_before_any_work(lacuna, photo, album):
    Image.fromarray(photo).save("album/trip/b.png")
    assert lacuna("encode album -o packed").refused("b.TIF", "b.png", "b.lac")
    assert not Path("packed").exists()


def test_several_inputs_need_a_folder(lacuna, album):
    assert lacuna("encode album").refused("-o FOLDER")
    assert lacuna("encode photo.png hole.png album/a.png").refused("-o FOLDER")
    assert lacuna("encode album -o photo.png").refused("photo.png is a file")
    assert lacuna("decode album -o back").refused("no .lac files")
    assert lacuna("restore album -o album --mask hole.png --force").refused("never replaced")


def test_restore_takes_one_mask_or_a_folder_of_them(lacuna, album):
    lacuna("restore album -o first --mask hole.png --save-mask masks -m harmonic")
    lacuna("restore album -o second --mask masks -m harmonic")
    assert tree("first").keys() == {"a.png", "trip/b.TIF", "trip/scan.01.png"}
    assert tree("second") == tree("first")


@pytest.fixture
def cluster(folder):
    """A scheduler's address and two worker processes, all on loopback."""
    private = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    processes = []

    def start(role, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *private, *arguments]
        # In a folder of their own, where the batch's relative paths lead nowhere.
        processes.append(subprocess.Popen(command, cwd="elsewhere", stderr=subprocess.DEVNULL))

    Path("elsewhere").mkdir()
    contact = folder / "scheduler.json"
    try:
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_local_result(lacuna, spawn, cluster):
    address, workers = cluster
    Path("album").mkdir()
    for index in range(24):
        Image.fromarray(data.camera()[16 * index :][:96]).save(f"album/{index}.png")
    lacuna("encode album -o local --lossless")

    batch = spawn("encode", "album", "-o", "remote", "--lossless", "--scheduler", address)
    assert any(line.startswith(b"[2/24]") for line in batch.stderr)
    workers[0].kill()
    assert len(os.listdir("remote")) < 24
    assert b"24 done" in batch.stderr.read()
    assert batch.wait() == 0
    assert tree("remote") == tree("local")
    assert np.array_equal(codec.decode(tree("remote")["0.lac"]), data.camera()[:96])


def test_a_missing_extra_names_its_install_command(lacuna, photo, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "codec.cli.cluster", raising=False)
    outcome = lacuna("encode photo.png --scheduler tcp://127.0.0.1:1")
    assert outcome.refused('pip install "lacuna-codec[dask]"')


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["has no Lacuna", "has another release"])
def test_a_worker_with_another_release_is_named_before_any_work(lacuna, photo, cluster, fault):
    from distributed import Client

    address, _ = cluster
    for name in ("bitstream", "codec", "inpainting") if "another" in fault else ():
        Path("elsewhere", name).mkdir()
        Path("elsewhere", name, "__init__.py").write_text("")

    def hide_this_checkout():
        from importlib.machinery import BuiltinImporter, FrozenImporter, PathFinder

        sys.meta_path[:] = [BuiltinImporter, FrozenImporter, PathFinder]
        others = [it for it in sys.path if not os.path.exists(os.path.join(it, "bitstream"))]
        sys.path[:] = [os.getcwd(), *others]

    with Client(address) as client:
        worker = min(client.nthreads())
        client.run(hide_this_checkout, workers=[worker])
    assert lacuna(f"encode photo.png --scheduler {address}").refused(worker, fault)
    assert not Path("photo.lac").exists()


def test_frames_go_through_a_cluster(lacuna, cluster):
    stack = np.arange(5 * 8 * 12, dtype=np.float32).reshape(5, 8, 12)
    np.save("a.npy", stack)
    assert lacuna(f"encode a.npy --scheduler {cluster[0]}").status == 0
    assert "5 frames" in lacuna(f"decode a.lac b.npy --scheduler {cluster[0]}").err
    assert np.array_equal(np.load("b.npy"), stack)
