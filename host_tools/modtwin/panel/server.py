"""The panel's HTTP server, for the page's files and the three calls of its API.

The page polls, and nothing is pushed. So no queue builds up for a slow browser, and without a
browser the twin gets no requests.
"""

import asyncio
import socket
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from aiohttp import web

from modtwin.endpoint import LOOPBACK, Endpoint
from modtwin.errors import ModtwinError, describe_errno
from modtwin.maps.catalog import Model
from modtwin.panel.api import Api
from modtwin.panel.guard import HEADERS, Guard, token_for

USUAL_PORTS = range(8080, 8090)

_PAGE = Path(__file__).parent / "page"
# Not from `mimetypes`: Windows may call a script plain text, and a browser then refuses it.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_MAX_WAITING = 32  # API calls, while the twin is slow
_MAX_REQUEST_BYTES = 256 * 1024  # bytes
_CLOSE_TIMEOUT_S = 1  # the worker may be waiting for a twin that has hung


class Panel:
    """Serves the panel of the twin or plant at `control`, from a thread, until `close`.

    `where` is [HOST:]PORT, or "auto". `models` are the maps of users' own devices, for a twin
    that cannot say where they are.
    """

    def __init__(self, control: str | int, where: str | int, models: Sequence[Model] = ()) -> None:
        wanted = Endpoint(LOOPBACK, 0) if where == "auto" else Endpoint.parse(where, "--panel")
        token = token_for(wanted.host)
        listener = _listen_on_a_usual_port() if where == "auto" else _listen(wanted)
        try:
            self._api = Api(control, models)
        except BaseException:
            listener.close()
            raise
        self.endpoint = Endpoint(wanted.host, listener.getsockname()[1])
        self.url = f"http://{self.endpoint.reachable()}/" + (f"?token={token}" if token else "")
        self._files = {
            file.relative_to(_PAGE).as_posix(): file
            for file in _PAGE.rglob("*")
            if file.suffix in _TYPES
        }
        self._waiting = 0
        self._worker = ThreadPoolExecutor(1, "modtwin-panel-api")  # the control channel blocks
        self._loop = asyncio.new_event_loop()
        self._closing = asyncio.Event()
        serving = self._serve(listener, Guard(self.endpoint, token))
        self._thread = threading.Thread(
            target=self._loop.run_until_complete, args=(serving,), name="modtwin-panel", daemon=True
        )
        self._thread.start()

    def close(self) -> None:
        if self._loop.is_closed():
            return
        self._loop.call_soon_threadsafe(self._closing.set)
        self._thread.join()
        self._loop.close()
        with suppress(RuntimeError):  # Python is exiting, which closes the channel too
            closed = self._worker.submit(self._api.close)
            self._worker.shutdown(wait=not wait([closed], _CLOSE_TIMEOUT_S).not_done)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def _serve(self, listener: socket.socket, guard: Guard) -> None:
        app = web.Application(middlewares=[guard.admit], client_max_size=_MAX_REQUEST_BYTES)
        app.on_response_prepare.append(_add_headers)
        app.router.add_post("/api/{call:describe|changes|command}", self._answer)
        app.router.add_get("/{file:.*}", self._send_file)
        runner = web.AppRunner(
            app, access_log=None, shutdown_timeout=0.1, handler_cancellation=True
        )
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._closing.wait()
        await runner.cleanup()

    async def _send_file(self, request: web.Request) -> web.Response:
        file = self._files.get(request.match_info["file"] or "index.html")
        if not file:
            raise web.HTTPNotFound
        body = file.read_bytes()
        return web.Response(body=body, content_type=_TYPES[file.suffix], charset="utf-8")

    async def _answer(self, request: web.Request) -> web.Response:
        try:
            fields = await request.json()
        except (ValueError, LookupError, RecursionError):
            fields = None
        if not isinstance(fields, dict):
            raise web.HTTPBadRequest(text="send one JSON object")
        if self._waiting >= _MAX_WAITING:
            raise web.HTTPServiceUnavailable(text="the twin is slow to answer; try again")
        answer: Callable[[dict[str, Any]], object]
        answer = getattr(self._api, request.match_info["call"])
        self._waiting += 1
        try:
            return web.json_response(await self._loop.run_in_executor(self._worker, answer, fields))
        except ModtwinError as error:
            # Not an HTTP error: a twin's refusal is an answer, and a browser would log each one.
            return web.json_response({"error": str(error)})
        finally:
            self._waiting -= 1


async def _add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


def _listen_on_a_usual_port() -> socket.socket:
    """Listen on the first free usual port, so that an open page reconnects after a restart."""
    for port in USUAL_PORTS:
        with suppress(ModtwinError):
            return _listen(Endpoint(LOOPBACK, port))
    return _listen(Endpoint(LOOPBACK, 0))


def _listen(endpoint: Endpoint) -> socket.socket:
    family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
    try:
        return socket.create_server((endpoint.host, endpoint.port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        number = getattr(error, "errno", None) or 0
        cause = describe_errno(number) if number > 0 else "no such address"
        raise ModtwinError(
            f"cannot serve the panel on {endpoint} ({cause}); "
            "choose another with --panel, where 0 picks a free port"
        ) from None
