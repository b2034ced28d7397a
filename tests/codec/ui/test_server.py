"""The server as a process: its guards, its limits, and how its work is stopped."""

import io
import json
import re
import signal
import socket
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from PIL import Image
from skimage import data

from codec.cli import run
from codec.ui.server import MOST_BYTES, MOST_PICTURES
from tests.codec.ui.serving import ROOT, output_of, serving

PIXELS = data.astronaut()[80:128, 192:256]
OPEN = {"type": "Open"}
LOSSY = {"type": "Compress", "coding": {"type": "Coding"}}
DAB = {"type": "Stroke", "tool": "brush", "size": 8, "points": [[30, 20]]}
RECIPE = {"type": "Recipe", "marks": [DAB], "method": "harmonic"}
MEND = {"type": "Mend", "recipe": RECIPE, "suffix": ".png"}
# A generous bound on stopping, and still far less than compiling the search takes.
SECONDS_TO_STOP = 20


@pytest.fixture(scope="module")
def photo(tmp_path_factory):
    path = tmp_path_factory.mktemp("given") / "photo.png"
    Image.fromarray(PIXELS).save(path)
    return path


@pytest.fixture(scope="module")
def server(photo):
    with serving(photo) as running:
        yield running


def given(server):
    return json.loads(server.ask("GET", "start")[1])["picture"]


def until(kind, events):
    return next(event for event in events if event["type"] == kind)


def interrupt(server):
    assert server.workers
    server.process.send_signal(signal.SIGINT)
    # The worker shares stderr, which therefore ends only when both have gone.
    _, said = server.process.communicate(timeout=SECONDS_TO_STOP)
    assert (server.process.returncode, said) == (-signal.SIGINT, "lacuna: interrupted\n")


def test_it_listens_on_the_loopback_address_alone(server):
    listening = psutil.Process(server.process.pid).net_connections()
    assert {it.laddr for it in listening} == {("127.0.0.1", server.port)}
    assert re.fullmatch(r"/[\w-]{32}/", server.root)


def test_the_page_needs_nothing_from_elsewhere(server):
    with server.asking("GET", "") as response:
        assert response.headers["Content-Security-Policy"].startswith("default-src 'self';")
        wanted = set(re.findall(r'(?:src|href)="(.*?)"', response.read().decode()))
    fetched = set()
    while wanted - fetched:
        name = min(wanted - fetched)
        status, content = server.ask("GET", name)
        assert status == 200
        wanted |= set(re.findall(r'^(?:import|\}).* from "(?:\./)?(.*)";', content.decode(), re.M))
        fetched.add(name)
    held = {path.name for path in (ROOT / "codec/ui/page").iterdir()}
    assert fetched == held - {"index.html", "messages.d.ts", "tsconfig.json"}


@pytest.mark.parametrize("path", ["/", "/start", "/wrong/", "/wrong/start", "/%C3%A9/main.js"])
def test_a_request_without_the_token_is_refused(server, path):
    assert server.ask("GET", path)[0] == 403


def test_other_hosts_and_origins_are_refused(server):
    own = f"127.0.0.1:{server.port}"
    assert server.ask("GET", "start", headers={"Origin": f"http://{own}"})[0] == 200
    for header in (
        {"Host": f"example.invalid:{server.port}"},
        {"Host": "127.0.0.1"},
        {"Origin": "http://example.invalid"},
        {"Origin": f"https://{own}"},
        {"Origin": "null"},
    ):
        assert server.ask("GET", "start", headers=header)[0] == 403
        assert server.ask("POST", "pictures", b"x", header)[0] == 403


def test_a_request_cannot_name_a_path(server, photo):
    for name in ("..%2Fserver.py", "../server.py", "tsconfig.json", str(photo).replace("/", "%2F")):
        assert server.ask("GET", name)[0] in (403, 404)
    assert server.hold("../up/a\n\u202f.png", b"")["name"] == "a\\n\u202f.png"
    assert server.do(server.hold(str(photo), b""), OPEN)[-1]["cause"] == "the file is empty"


def test_an_upload_is_limited(server):
    status, text = server.ask("POST", "pictures", headers={"Content-Length": MOST_BYTES + 1})
    assert (status, b"256 MiB" in text) == (413, True)
    assert server.ask("POST", "pictures", headers={"Transfer-Encoding": "chunked"})[0] == 411


def test_the_picture_used_longest_ago_makes_room(server):
    def is_held(picture):
        return server.ask("POST", f"pictures/{picture['key']}", json.dumps(OPEN))[0] == 200

    first, second, *others = (server.hold("a.png", b"") for _ in range(MOST_PICTURES))
    assert is_held(first)
    server.hold("b.png", b"")
    assert not is_held(second) and all(map(is_held, [first, *others, given(server)]))
    server.ask("DELETE", f"pictures/{first['key']}")
    assert not is_held(first)


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"\xff",
        b'{"type": "Stop"}',
        b'{"type": "Open", "path": "photo.png"}',
        b'{"type": "Compress", "coding": {"effort": 10}}',
        json.dumps(MEND | {"recipe": {"marks": [DAB | {"points": []}]}}).encode(),
    ],
)
def test_a_malformed_job_gets_one_line(server, body):
    status, text = server.ask("POST", f"pictures/{given(server)['key']}", body)
    assert status == 400 and text.startswith(b"not a valid job: ") and b"\n" not in text


def test_a_bad_file_gets_one_line_and_harms_nothing(server, photo):
    (end,) = server.do(server.hold("cut.png", photo.read_bytes()[:200]), OPEN)
    assert end["outcome"] == "failed" and "PNG" in end["cause"] and "\n" not in end["cause"]
    opened, end = server.do(given(server), OPEN)
    assert (opened["width"], opened["height"], end["outcome"]) == (64, 48, "done")
    assert np.array_equal(Image.open(io.BytesIO(opened["payload"])), PIXELS)


def test_save_gives_what_the_command_gives(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = until("Command", server.do(given(server), MEND))["line"]
    events = server.do(given(server), MEND | {"type": "SaveMended", "with_masks": True})
    mended, mask = (event for event in events if event["type"] == "File")
    Path(mask["name"]).write_bytes(mask["payload"])
    assert output_of(line) == mended["payload"]


def test_a_newer_request_replaces_an_older_one(server):
    picture = given(server)
    server.do(picture, OPEN)
    (worker,) = server.workers
    worker.suspend()  # so that all three are waiting
    with (
        server.job(picture, MEND) as older,
        server.job(picture, OPEN) as unrelated,
        server.job(picture, MEND | {"suffix": ".tif"}) as newer,
    ):
        worker.resume()
        outcomes = [until("End", events)["outcome"] for events in (older, unrelated, newer)]
    assert outcomes == ["stopped", "done", "done"]


def test_hanging_up_ends_a_worker_that_does_not_stop(server):
    server.do(given(server), OPEN)
    (worker,) = server.workers
    worker.suspend()  # as deaf as one that is deep in a kernel
    with server.job(given(server), MEND):
        assert worker.is_running()
    worker.wait(SECONDS_TO_STOP)
    assert server.do(given(server), OPEN)[-1]["outcome"] == "done"


def test_a_worker_that_dies_gets_one_line(server):
    server.do(given(server), OPEN)
    (worker,) = server.workers
    worker.suspend()
    with server.job(given(server), OPEN) as events:
        worker.kill()
        assert until("End", events)["cause"].startswith("the worker process ended with status -9")


@pytest.mark.slow
def test_the_first_compile_can_be_replaced_cancelled_and_interrupted(photo, tmp_path):
    with serving(photo, NUMBA_CACHE_DIR=str(tmp_path)) as server:
        picture = given(server)
        with server.job(picture, LOSSY) as events:
            until("Compiling", events)
            first = server.workers[0]
            with server.job(picture, LOSSY):
                until("Compiling", events)  # it goes on, for the newest request
                assert first.is_running()
        first.wait(SECONDS_TO_STOP)

        with server.job(picture, LOSSY) as events:
            until("Compiling", events)
            interrupt(server)


def test_it_opens_the_browser_and_stops_on_ctrl_c():
    with serving(BROWSER="sh -c 'echo opened $0 >&2' %s") as server:
        assert server.process.stderr.readline() == f"opened {server.address}\n"
        assert given(server) is None
        server.do(server.hold("a.png", b""), OPEN)
        interrupt(server)


def test_what_keeps_it_from_starting_gets_one_line(tmp_path, capsys):
    assert run(["ui", str(tmp_path / "none.png")]) == 1
    assert capsys.readouterr().err == f"lacuna: {tmp_path}/none.png: No such file or directory\n"
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert run(["ui", "--port", str(port)]) == 1
    assert re.fullmatch(f"lacuna: port {port}: .* in use; .*\n", capsys.readouterr().err)


def test_without_the_extra_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.delitem(sys.modules, "codec.ui.server")
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    assert run(["ui"]) == 1
    advice = 'lacuna: the page needs aiohttp; install it with: pip install "lacuna-codec[ui]"\n'
    assert capsys.readouterr().err == advice
