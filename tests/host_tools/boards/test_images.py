import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from modtwin import ModtwinError
from modtwin.boards import images

CONTENT = b"an image"


@pytest.fixture
def server(monkeypatch, cleanup):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            self.send_response(200)
            self.end_headers()
            self.wfile.write(server.content)

        def log_message(self, *_):
            pass

    server = cleanup.enter_context(HTTPServer(("127.0.0.1", 0), Handler))
    server.asked, server.content = [], CONTENT
    threading.Thread(target=server.serve_forever, args=(0.01,)).start()
    cleanup.callback(server.shutdown)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(images, "SOURCE", f"http://127.0.0.1:{server.server_port}/")
    pinned = images.Pinned("pico.uf2", hashlib.sha256(CONTENT).hexdigest())
    monkeypatch.setitem(images.PINNED, "RPI_PICO", pinned)
    return server


def test_an_image_is_downloaded_once(server, tmp_path):
    assert images.find_image("RPI_PICO").read_bytes() == CONTENT
    assert images.find_image("RPI_PICO") == tmp_path / "cache/pico.uf2"
    assert server.asked == ["/pico.uf2"]


def test_a_damaged_copy_is_downloaded_again(server):
    images.find_image("RPI_PICO").write_bytes(b"an imagf")
    assert images.find_image("RPI_PICO").read_bytes() == CONTENT


def test_a_download_with_another_hash_is_not_kept(server, tmp_path):
    server.content = b"<html>Log in to this hotel's Wi-Fi"
    with pytest.raises(ModtwinError, match="does not have the SHA-256"):
        images.find_image("RPI_PICO")
    assert not list(tmp_path.glob("cache/*"))


def test_offline_it_says_which_file_to_bring_and_where(modtwin, tmp_path):
    said = modtwin("build", "mv210-202", "--board", "pico-w", fails=True)
    assert f"/RPI_PICO_W-20260406-v1.28.0.uf2 yourself, and put it in {tmp_path / 'cache'}" in said
