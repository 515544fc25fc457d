"""A DNS server on loopback that gives 127.0.0.1 for every name. It needs root, since resolv.conf can name no port."""

import random
import socketserver
import struct
import threading

HEADER_BYTES = 12
TYPE_A = b"\0\1"
# RFC 1035, section 4.1.3: a pointer to the question's name, type A, class IN, no caching, and four bytes of address.
LOOPBACK_RECORD = struct.pack("!HHHIH4B", 0xC00C, 1, 1, 0, 4, 127, 0, 0, 1)


class Answer(socketserver.DatagramRequestHandler):
    def handle(self):
        query_id, labels = self.rfile.read(HEADER_BYTES)[:2], []
        while length := self.rfile.read(1)[0]:
            labels.append(self.rfile.read(length).decode())
        is_for_ipv4 = self.rfile.read(4).startswith(TYPE_A)
        question = self.packet[HEADER_BYTES : self.rfile.tell()]
        self.server.asked.append(".".join(labels))
        header = query_id + struct.pack("!5H", 0x8180, 1, is_for_ipv4, 0, 0)
        self.wfile.write(header + question + (LOOPBACK_RECORD if is_for_ipv4 else b""))


class NameServer(socketserver.UDPServer):
    def __init__(self):
        self.address = f"127.53.{random.randrange(256)}.{random.randrange(1, 255)}"
        self.asked = []
        super().__init__((self.address, 53), Answer)
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
