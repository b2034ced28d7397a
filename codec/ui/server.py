"""The server: it guards the door, holds the pictures' files in memory, and relays jobs.

A request never names a path. The page's own files are read at the start, a picture is known by a
random key, and what is saved goes to the browser.
"""

import asyncio
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from importlib import resources
from pathlib import PurePath

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from codec.cli.options import FORMAT_NAMES
from codec.ui.messages import Job
from codec.ui.supervisor import Supervisor, Upload
from inpainting import METHODS

HOST = "127.0.0.1"
MOST_BYTES = 256 << 20
MOST_PICTURES = 4
TOO_LARGE = f"the file is over the page's limit of {MOST_BYTES >> 20} MiB; use the command"
_MOST_JOB_BYTES = 8 << 20
_LONGEST_NAME = 255

_MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none';"
    " frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Site:
    def __init__(self, port: int, given: Upload | None) -> None:
        self._host = HOST if port == 80 else f"{HOST}:{port}"
        self._token = secrets.token_urlsafe(24)
        self.address = f"http://{self._host}/{self._token}/"
        self._given = given
        self._uploads: dict[str, Upload] = {}  # the one used longest ago comes first
        self._uploading = asyncio.Lock()
        self._supervisor = Supervisor()
        self._page = {
            file.name: (file.read_bytes(), media_type)
            for file in resources.files("codec.ui").joinpath("page").iterdir()
            if (media_type := _MEDIA_TYPES.get(PurePath(file.name).suffix))
        }

    def application(self) -> web.Application:
        application = web.Application(middlewares=[self._guard], client_max_size=_MOST_JOB_BYTES)
        application.on_response_prepare.append(_add_headers)
        application.add_routes(
            [
                web.get("/{token}/start", self._start),
                web.get("/{token}/{file:[^/]*}", self._file),
                web.post("/{token}/pictures", self._hold),
                web.delete("/{token}/pictures/{key}", self._release),
                web.post("/{token}/pictures/{key}", self._run),
            ]
        )
        return application

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if request.headers.get("Host") != self._host:
            raise web.HTTPForbidden(text=f"only requests for {self._host} are answered")
        if request.headers.get("Origin") not in (None, f"http://{self._host}"):
            raise web.HTTPForbidden(text="requests from other sites are refused")
        token = request.match_info.get("token", "")
        if not (token.isascii() and secrets.compare_digest(token, self._token)):
            raise web.HTTPForbidden(text="open the whole address that `lacuna ui` printed")
        return await handler(request)

    async def _file(self, request: web.Request) -> web.Response:
        if not (found := self._page.get(request.match_info["file"] or "index.html")):
            raise web.HTTPNotFound
        content, media_type = found
        return web.Response(body=content, content_type=media_type, charset="utf-8")

    async def _start(self, _request: web.Request) -> web.Response:
        return web.json_response(
            {
                "picture": self._given and _describe(self._given),
                "methods": {name: method.suits for name, method in METHODS.items()},
                "suffixes": [f".{name}" for name in FORMAT_NAMES],
                "most_bytes": MOST_BYTES,
                "too_large": TOO_LARGE,
            }
        )

    async def _hold(self, request: web.Request) -> web.Response:
        if request.content_length is None:
            raise web.HTTPLengthRequired
        if request.content_length > MOST_BYTES:
            raise web.HTTPRequestEntityTooLarge(MOST_BYTES, request.content_length, text=TOO_LARGE)
        name = request.query.get("name", "").replace("\\", "/").rpartition("/")[2]
        async with self._uploading:
            upload = Upload(name[-_LONGEST_NAME:] or "picture", await request.content.read())
        self._uploads[upload.key] = upload
        if len(self._uploads) > MOST_PICTURES:
            self._forget(next(iter(self._uploads)))
        return web.json_response(_describe(upload))

    async def _release(self, request: web.Request) -> web.Response:
        self._forget(request.match_info["key"])
        return web.Response(status=204)

    async def _run(self, request: web.Request) -> web.StreamResponse:
        """A job lasts only as long as its connection, so the page cancels it by hanging up."""
        try:
            job = msgspec.json.decode(await request.read(), type=Job)
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise web.HTTPBadRequest(text=f"not a valid job: {error}") from error
        ticket = self._supervisor.submit(job, self._find(request.match_info["key"]))
        response = web.StreamResponse(headers={"Content-Type": "application/octet-stream"})
        try:
            with suppress(ConnectionError):
                await response.prepare(request)
                async for piece in ticket.pieces():
                    await response.write(piece)
        finally:
            ticket.dropped.set()
        return response

    def _find(self, key: str) -> Upload:
        if self._given and key == self._given.key:
            return self._given
        if key not in self._uploads:
            raise web.HTTPNotFound(text="the server no longer holds this picture; open it again")
        self._uploads[key] = self._uploads.pop(key)
        return self._uploads[key]

    def _forget(self, key: str) -> None:
        if upload := self._uploads.pop(key, None):
            self._supervisor.drop_jobs_of(upload)


def _describe(upload: Upload) -> dict[str, str]:
    return {"key": upload.key, "name": upload.name}


async def _add_headers(_request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)


async def serve(
    listener: socket.socket, given: Upload | None, announce: Callable[[str], None]
) -> None:
    """Answer on `listener` for as long as the process lives."""
    site = Site(listener.getsockname()[1], given)
    # A body is taken as it is sent, so that its stated length is a true limit.
    runner = web.AppRunner(site.application(), handler_cancellation=True, auto_decompress=False)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    announce(site.address)
    await asyncio.Event().wait()
