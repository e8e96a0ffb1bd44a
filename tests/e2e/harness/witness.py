import base64
import http.server
import sys
import threading
import time

from . import free_port
from .https_server import HttpsServer
from .key_log import Checkpoint, NoteKey
from .merkle import roots_by_proof


class Witness(HttpsServer):
    """A small witness after c2sp.org/tlog-witness."""

    class Handler(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"])).decode()
            self.server.may_answer.wait(30)
            with self.server.lock:
                status, text = self.server.add(body) if self.path == "/w/add-checkpoint" else (404, "")
                self.server.statuses.append(status)
            self.send_response(status)
            self.send_header("Content-Length", len(text.encode()))
            self.end_headers()
            self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    def __init__(self, name="witness.example.org", tls=None):
        super().__init__(("127.0.0.1", free_port()), self.Handler, tls)
        self.key = NoteKey(name, 4)
        self.vkey = self.key.vkey
        self.setting = f"{self.vkey} {f'https://{name}' if tls else 'http://127.0.0.1'}:{self.server_address[1]}/w"
        self.logs, self.latest, self.statuses, self.lock = {}, {}, [], threading.Lock()
        self.clock_error = 0
        # While a test keeps this clear, answers are held back.
        self.may_answer = threading.Event()
        self.may_answer.set()

    def handle_error(self, *request):
        """dkad may have given up on an answer that was held back."""
        if not isinstance(sys.exc_info()[1], ConnectionError):
            super().handle_error(*request)

    def trust(self, vkey):
        self.logs[vkey.split("+")[0]] = vkey

    def add(self, body):
        head, note = body.split("\n\n", 1)
        old, *proof = head.split("\n")
        origin = note.split("\n")[0]
        if origin not in self.logs:
            return 404, ""
        new, old_size = Checkpoint.parse(note, self.logs[origin]), int(old.removeprefix("old "))
        size, root = self.latest.get(origin, (0, None))
        if old_size > new.size:
            return 400, ""
        if old_size != size:
            return 409, f"{size}\n"
        proof = [base64.b64decode(line) for line in proof]
        if proof if size == 0 else roots_by_proof(size, new.size, root, proof) != (root, new.root):
            return 422, ""
        self.latest[origin] = new.size, new.root
        return 200, self.key.cosignature(new.text, int(time.time()) + self.clock_error)
