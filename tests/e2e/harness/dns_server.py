import threading
import time

import dnslib
import dnslib.server

from . import free_port


class DnsServer:
    """dnslib, answering from a table."""

    def __init__(self, host="127.0.0.1", port=None):
        self.port = port or free_port()
        self.address = f"{host}:{self.port}"
        self.records = []
        self.failing = set()
        self.queries = []
        self.claims_dnssec = False
        self.delay = 0
        # While a test keeps this clear, answers are held back.
        self.may_answer = threading.Event()
        self.may_answer.set()
        logger = dnslib.server.DNSLogger(logf=lambda _: None)
        self._servers = [dnslib.server.DNSServer(self, host, self.port, tcp, logger).server for tcp in (False, True)]

    def add(self, zone_text):
        self.records += dnslib.RR.fromZone(zone_text, ttl=60)

    def add_txt(self, name, text):
        strings = [text[start : start + 255] for start in range(0, len(text), 255)]
        self.records.append(dnslib.RR(name, dnslib.QTYPE.TXT, rdata=dnslib.TXT(strings), ttl=60))

    def remove(self, name, kind):
        self.records = [r for r in self.records if not (r.rname == name and dnslib.QTYPE[r.rtype] == kind)]

    def resolve(self, request, _handler):
        reply = request.reply()
        reply.header.ad = int(self.claims_dnssec)
        name = request.q.qname
        asked = str(name).rstrip(".")
        self.queries.append(asked)
        self.may_answer.wait(30)
        time.sleep(self.delay)
        if asked in self.failing or "*" in self.failing:
            reply.header.rcode = dnslib.RCODE.SERVFAIL
            return reply
        for alias in [r for r in self.records if r.rname == name and r.rtype == dnslib.QTYPE.CNAME]:
            reply.add_answer(alias)
            name = alias.rdata.label
        at_name = [r for r in self.records if r.rname == name]
        reply.add_answer(*[r for r in at_name if r.rtype == request.q.qtype])
        if not at_name:
            reply.header.rcode = dnslib.RCODE.NXDOMAIN
        return reply

    def __enter__(self):
        for server in self._servers:
            threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        for server in self._servers:
            server.shutdown()
            server.server_close()
