import http.server

from . import own_loopback_address
from .https_server import HttpsServer


def policy_text(*hosts, mode="enforce", max_age=86400):
    return f"version: STSv1\r\nmode: {mode}\r\n" + "".join(f"mx: {h}\r\n" for h in hosts) + f"max_age: {max_age}\r\n"


class PolicyHost(HttpsServer):
    """Serves an MTA-STS policy on port 443 of an address of its own."""

    def __init__(self, tls, text):
        self.address, self.text = own_loopback_address(), text
        self.status, self.headers, self.requests = 200, {"Content-Type": "text/plain; charset=utf-8"}, []
        host = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_GET(self):
                host.requests.append(self.headers["Host"] + self.path)
                # Web firewalls refuse a request that names no program.
                self.send_response_only(host.status if self.headers["User-Agent"] else 403)
                for header in {**host.headers, "Content-Length": len(host.text)}.items():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(host.text.encode())

        super().__init__((self.address, 443), Handler, tls)
