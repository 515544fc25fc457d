"""Pages that arrive through a socket, start a download or open a window."""

import base64
import hashlib
import re
import socketserver
import threading
import time

import pytest
from flask import Response, request

pytestmark = [pytest.mark.system, pytest.mark.stacks]

BOTH_ROWS = "bad-nonce,wrong-issuer"
AS_THE_PARTNER_IS = {"bad-nonce": "pass", "wrong-issuer": "fail"}


class LateMessage(socketserver.BaseRequestHandler):
    """A WebSocket server that says one word after a second (RFC 6455, sections 4.2.2 and 5.2)."""

    def handle(self):
        key = re.search(rb"(?i)Sec-WebSocket-Key: (\S+)", self.request.recv(65536))[1]
        accept = base64.b64encode(hashlib.sha1(key + b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11").digest())
        lines = [b"HTTP/1.1 101 OK", b"Upgrade: websocket", b"Connection: Upgrade", b"Sec-WebSocket-Accept: " + accept]
        self.request.sendall(b"\r\n".join([*lines, b"", b""]))
        time.sleep(1)
        self.request.sendall(b"\x81\x03now")
        self.request.recv(1)


@pytest.fixture
def socket_url():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), LateMessage) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"ws://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def test_a_page_that_arrives_through_a_socket_is_waited_for(partner, browse, socket_url):
    def late(html):
        return (
            f"<body><script>new WebSocket('{socket_url}').onmessage = () => document.body.innerHTML = `{html}`</script>"
        )

    login = partner.login
    partner.login = lambda: login() if "now" in request.args else late('<a href="/login?now">Sign in</a>')
    partner.dashboard = lambda: late("Hello" if "claims" in partner.session else "Signed out")
    checked = browse(partner, "--click", "Sign in", "--signed-in-text", "Hello", "--timeout", "8", only=BOTH_ROWS)
    assert checked.verdicts == AS_THE_PARTNER_IS


def test_a_page_that_starts_downloads_stays(partner, browse):
    def without_end():
        yield "x" * 5000
        partner.released.wait()

    partner.statement = lambda: Response(without_end(), headers={"Content-Disposition": "attachment"})
    page = """Hello<iframe src="/statement"></iframe><a href="/statement" download></a>
        <script>document.links[0].click(); setTimeout(() => location = "/statement", 50)</script>"""
    partner.dashboard = lambda: page if "claims" in partner.session else ("Signed out", 401)
    checked = browse(partner, "--signed-in-text", "Hello", only=BOTH_ROWS)
    assert checked.verdicts == AS_THE_PARTNER_IS
    assert checked.warnings("wrong-issuer") == ""


def test_a_window_that_a_press_opens_asks_for_nothing(partner, browse):
    login = partner.login
    partner.advert = lambda: "Buy"
    press = "window.open('/advert'); window.open('/advert', '', 'noopener'); document.links[0].click(); location = '/login?now'"
    page = f'<a href="/advert" target="_blank"></a><button onclick="{press}">Sign in</button>'
    partner.login = lambda: login() if "now" in request.args else page
    checked = browse(partner, only=BOTH_ROWS)
    assert checked.verdicts == AS_THE_PARTNER_IS
    assert "A pop-up window was blocked" in checked.stdout
    assert partner.visits("/advert") == 0
