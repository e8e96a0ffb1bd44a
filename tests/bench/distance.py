"""Puts a millisecond between a client and a server on loopback. Many kernels have no netem.

    distance.py OWN_PORT SERVER_PORT
"""
import collections
import contextlib
import select
import socket
import sys
import time

EACH_WAY = 0.0005


def relay(own_port, server_port):
    # The kernel would otherwise let each wait run 50 microseconds over.
    with open("/proc/self/timerslack_ns", "w") as slack:
        slack.write("1")
    listener, partners, under_way = socket.create_server(("127.0.0.1", own_port)), {}, collections.deque()
    while True:
        # Unlike epoll, select can wait for less than a millisecond.
        timeout = max(under_way[0][0] - time.monotonic(), 0) if under_way else None
        for source in select.select([listener, *partners], [], [], timeout)[0]:
            if source is listener:
                ends = listener.accept()[0], socket.create_connection(("127.0.0.1", server_port))
                for end in ends:
                    end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                partners.update([ends, ends[::-1]])
                continue
            data = b""
            with contextlib.suppress(ConnectionError):
                data = source.recv(1 << 17)
            under_way.append((time.monotonic() + EACH_WAY, partners[source] if data else partners.pop(source), data))
        while under_way and under_way[0][0] <= time.monotonic():
            _, destination, data = under_way.popleft()
            with contextlib.suppress(OSError):
                destination.sendall(data) if data else destination.shutdown(socket.SHUT_WR)


if __name__ == "__main__":
    relay(*map(int, sys.argv[1:]))
