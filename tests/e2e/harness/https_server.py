import http.server
import threading


class HttpsServer(http.server.ThreadingHTTPServer):
    """Serves for as long as it is entered; without `tls`, in the clear."""

    def __init__(self, address, handler, tls):
        super().__init__(address, handler)
        self.tls = tls

    def get_request(self):
        connection, client = self.socket.accept()
        return self.tls.wrap_socket(connection, server_side=True) if self.tls else connection, client

    # The usual one asks the system's resolver for its own name.
    def server_bind(self):
        self.socket.bind(self.server_address)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
