"""Servers for a master to talk to."""

import socketserver
import threading
from contextlib import suppress


def start_server(cleanup, handle):
    """Hands each connection to a function. Gives its HOST:PORT."""

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                handle(self.request)

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    cleanup.callback(server.server_close)
    cleanup.callback(server.shutdown)
    return f"127.0.0.1:{server.server_address[1]}"
