"""`lacuna ui` as a process, and a client for it."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import psutil

from codec.cli import run
from codec.ui.messages import read_heading

ROOT = Path(__file__).parents[3]
PATIENCE = 600  # seconds; a test may have to wait for a compile


class Server:
    def __init__(self, process):
        self.process = process
        self.address = re.search(r"http://\S+", process.stderr.readline())[0]
        parts = urlsplit(self.address)
        self.host, self.port, self.root = parts.hostname, parts.port, parts.path

    @property
    def workers(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    @contextmanager
    def asking(self, method, path, body=None, headers=()):
        """`path` counts from the token, unless it starts with a slash."""
        with closing(HTTPConnection(self.host, self.port, timeout=PATIENCE)) as connection:
            target = path if path.startswith("/") else self.root + path
            connection.request(method, target, body, dict(headers))
            with connection.getresponse() as response:
                yield response

    def ask(self, *request, **more):
        with self.asking(*request, **more) as response:
            return response.status, response.read()

    def hold(self, name, content):
        return json.loads(self.ask("POST", f"pictures?{urlencode({'name': name})}", content)[1])

    @contextmanager
    def job(self, picture, job):
        """Its events as they come, each with its bytes under "payload". Leaving hangs up."""

        def events(response):
            while line := response.readline():
                text, length = read_heading(line)
                yield json.loads(text) | {"payload": response.read(length)}

        with self.asking("POST", f"pictures/{picture['key']}", json.dumps(job)) as response:
            assert response.status == 200, response.read()
            yield events(response)

    def do(self, picture, job):
        with self.job(picture, job) as events:
            return list(events)


@contextmanager
def serving(*arguments, **variables):
    command = [sys.executable, "-m", "codec", "ui", *map(str, arguments)]
    command += [] if "BROWSER" in variables else ["--no-browser"]
    environment = os.environ | {"PYTHONPATH": str(ROOT)} | variables
    with subprocess.Popen(
        command,
        env=environment,
        stderr=subprocess.PIPE,
        text=True,
        # Tests that run as a background job would hand on their deafness to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield Server(process)
        finally:
            process.kill()


def output_of(line):
    """Run a command that the page shows, in this folder, and read what it writes."""
    program, *arguments = shlex.split(line)
    _verb, _source, target, *_flags = arguments
    assert program == "lacuna" and not os.path.exists(target)
    assert run(arguments) == 0
    return Path(target).read_bytes()
