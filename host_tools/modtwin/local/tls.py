"""Serves Modbus/TCP Security: does the TLS, and relays each connection to the firmware."""

import asyncio
import secrets
import socket
import ssl
import threading
from contextlib import suppress

from modtwin.core.console import warn
from modtwin.core.tls import describe
from modtwin.endpoint import Endpoint
from modtwin.errors import ModtwinError

_GREETING = 128  # bytes; the firmware's `links/tls.py` describes it
_HANDSHAKE_TIMEOUT_S = 10
_MAX_HANDSHAKES = 200  # under way at once; one more ends the oldest
_RETRY_S = 0.05
_CHUNK = 4096


class TlsRelay:
    """One TLS port, served from a thread. No client can hold up another."""

    def __init__(self, context: ssl.SSLContext) -> None:
        self.secret = secrets.token_hex(16)
        self._context = context
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._wanted = True  # False while the device is offline, even before `start`
        self._is_started = False
        self._listening: asyncio.Task[None] | None = None
        self._clients: set[asyncio.Task[None]] = set()
        self._handshakes: dict[asyncio.Task[None], None] = {}  # the oldest first
        self._reported: set[str] = set()
        self._thread.start()

    def start(self, endpoint: Endpoint, firmware: Endpoint) -> None:
        """Listen at `endpoint`, which must be numeric, and relay to `firmware`."""
        self._endpoint, self._firmware = endpoint, firmware
        try:
            server = self._bind()
        except OSError as error:
            raise ModtwinError(f"cannot listen on {endpoint}: {error.strerror}") from None
        self._loop.call_soon_threadsafe(self._begin, server)

    def set_listening(self, is_listening: bool) -> None:
        """Close the port while the device is offline, or open it again. Any thread may call it."""
        with suppress(RuntimeError):  # it is closed
            self._loop.call_soon_threadsafe(self._set_listening, is_listening)

    def close(self) -> None:
        asyncio.run_coroutine_threadsafe(self._cancel_all(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _cancel_all(self) -> None:
        tasks = asyncio.all_tasks() - {asyncio.current_task()}
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        await asyncio.sleep(0)  # in which the transports close their sockets

    def _bind(self) -> socket.socket:
        family = socket.AF_INET6 if ":" in self._endpoint.host else socket.AF_INET
        return socket.create_server((self._endpoint.host, self._endpoint.port), family=family)

    def _begin(self, server: socket.socket) -> None:
        self._is_started = True
        if self._wanted:
            self._listening = self._loop.create_task(self._listen(server))
        else:
            server.close()

    def _set_listening(self, is_listening: bool) -> None:
        self._wanted = is_listening
        if self._listening:
            self._listening.cancel()
        if is_listening and self._is_started:
            self._listening = self._loop.create_task(self._listen(None))

    async def _listen(self, server: socket.socket | None) -> None:
        while not server:
            try:
                server = self._bind()
            except OSError:
                await asyncio.sleep(_RETRY_S)
        with server:
            server.setblocking(False)
            while True:
                try:
                    client, address = await self._loop.sock_accept(server)
                except OSError:  # the client has left, or there is no free descriptor
                    await asyncio.sleep(_RETRY_S)
                else:
                    self._take(client, Endpoint(*address[:2]))
                    await asyncio.sleep(0)

    def _take(self, client: socket.socket, peer: Endpoint) -> None:
        if len(self._handshakes) >= _MAX_HANDSHAKES:
            oldest = next(iter(self._handshakes))
            del self._handshakes[oldest]
            oldest.cancel()
        task = self._loop.create_task(self._serve(client, peer))
        self._handshakes[task] = None
        self._clients.add(task)
        task.add_done_callback(self._clients.discard)

    async def _serve(self, client: socket.socket, peer: Endpoint) -> None:
        reader = asyncio.StreamReader(_CHUNK)
        try:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            transport, protocol = await self._loop.connect_accepted_socket(
                lambda: asyncio.StreamReaderProtocol(reader),
                client,
                ssl=self._context,
                ssl_handshake_timeout=_HANDSHAKE_TIMEOUT_S,
            )
        except OSError as error:
            self._report(peer, error)
            return
        finally:
            self._handshakes.pop(asyncio.current_task(), None)  # type: ignore[arg-type]
        try:
            with suppress(OSError):
                writer = asyncio.StreamWriter(transport, protocol, reader, self._loop)
                await self._relay(reader, writer, peer)
        finally:
            transport.close()
            transport.abort()  # without waiting for the client's own close_notify

    async def _relay(
        self, requests: asyncio.StreamReader, to_master: asyncio.StreamWriter, peer: Endpoint
    ) -> None:
        replies, to_twin = await asyncio.open_connection(self._firmware.host, self._firmware.port)
        to_twin.write(f"{self.secret} {peer}".encode().ljust(_GREETING)[:_GREETING])
        asking = self._loop.create_task(_copy(requests, to_twin))
        try:
            await _copy(replies, to_master)
        finally:
            asking.cancel()
            to_twin.transport.abort()

    def _report(self, peer: Endpoint, error: OSError) -> None:
        """Say why a client was refused, once for each reason."""
        if isinstance(error, ssl.SSLError) and (reason := describe(error)) not in self._reported:
            self._reported.add(reason)
            warn(f"refused the TLS client at {peer}: {reason}")


async def _copy(source: asyncio.StreamReader, target: asyncio.StreamWriter) -> None:
    """Pass bytes on until the source ends, and then end the target too, if that can be done."""
    with suppress(OSError):
        while (data := await source.read(_CHUNK)) and not target.is_closing():
            target.write(data)
            await target.drain()
    with suppress(OSError):
        if target.can_write_eof() and not target.is_closing():
            target.write_eof()
