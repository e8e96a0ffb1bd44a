"""Knot, BIND and Unbound, serving example.com and example.org."""
import base64
import contextlib

import dns.exception
import dns.message
import dns.query
import dns.rdatatype
import dns.tsig
import dns.update

from . import Peer, free_port, unpacked, wait_for

TSIG_NAME = "dkad-key"
TSIG_SECRET = base64.b64encode(b"thirty-two bytes of test secret.").decode()
TSIG_FILE = f'key "{TSIG_NAME}" {{\n\talgorithm hmac-sha256;\n\tsecret "{TSIG_SECRET}";\n}};\n'
ZONE_HEAD = "$TTL 1\n@ SOA ns.example.com. admin.example.com. 1 60 60 600 1\n@ NS ns.example.com.\nns A 127.0.0.1\n"


class NameServer:
    def __init__(self, folder, host, port):
        self.folder, self.host, self.port = folder / type(self).__name__, host, port or free_port()
        self.address = f"{host}:{self.port}"
        self.folder.mkdir()
        self.peer = None

    def ask(self, name, kind):
        return dns.query.tcp(dns.message.make_query(name, kind, want_dnssec=True), self.host, 10, self.port)

    def records(self, name, kind):
        wanted = dns.rdatatype.from_text(kind)
        return [record for rrset in self.ask(name, kind).answer if rrset.rdtype == wanted for record in rrset]

    def texts(self, name):
        return sorted(b"".join(record.strings).decode() for record in self.records(name, "TXT"))

    def start(self):
        def is_answering():
            with contextlib.suppress(OSError, EOFError, dns.exception.Timeout):
                return self.records("example.com", "SOA")

        self.peer = Peer(*self.command, log=self.folder / "log", port=self.port, host=self.host)
        wait_for(is_answering)
        return self

    def stop(self):
        self.peer.stop()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class Primary(NameServer):
    """example.com is signed as `denial` says: "nsec3", "nsec" or None. example.org is never signed."""

    def __init__(self, folder, zone_text="", denial="nsec3", host="127.0.0.1", port=None):
        super().__init__(folder, host, port)
        (self.folder / "example.com.zone").write_text(ZONE_HEAD + zone_text + "\n")
        (self.folder / "example.org.zone").write_text(ZONE_HEAD)
        (self.folder / "conf").write_text(self.config(denial))

    def add_txt(self, name, text):
        self.update("add", name, 1, "TXT", " ".join(f'"{text[at:at + 255]}"' for at in range(0, len(text), 255)))

    def update(self, verb, name, *arguments):
        """A change by someone other than dkad."""
        update = dns.update.UpdateMessage(".".join(name.split(".")[-2:]), keyring=dns.tsig.Key(TSIG_NAME, TSIG_SECRET))
        getattr(update, verb)(name + ".", *arguments)
        assert dns.query.tcp(update, self.host, 10, self.port).rcode() == 0


class Knot(Primary):
    @property
    def command(self):
        return [unpacked("usr/sbin/knotd"), "-c", self.folder / "conf"]

    def config(self, denial):
        return f"""
server:
  listen: {self.host}@{self.port}
  rundir: {self.folder}
database:
  storage: {self.folder}
key:
  - id: {TSIG_NAME}
    algorithm: hmac-sha256
    secret: {TSIG_SECRET}
acl:
  - id: dkad
    key: {TSIG_NAME}
    action: update
policy:
  - id: signing
    nsec3: {"on" if denial == "nsec3" else "off"}
template:
  - id: default
    storage: {self.folder}
    acl: dkad
zone:
  - domain: example.org
  - domain: example.com
    dnssec-signing: {"on" if denial else "off"}
    dnssec-policy: signing
"""


class Bind(Primary):
    """Its zones are not signed."""

    @property
    def command(self):
        return [unpacked("usr/sbin/named"), "-g", "-n", "1", "-c", self.folder / "conf"]

    def config(self, _denial):
        zones = "".join(
            f'zone "{zone}" {{ type primary; file "{zone}.zone"; allow-update {{ key {TSIG_NAME}; }}; }};\n'
            for zone in ("example.com", "example.org")
        )
        return f"""{TSIG_FILE}{zones}controls {{ }};
options {{ directory "{self.folder}"; pid-file none; session-keyfile none; recursion no; notify no;
          dnssec-validation no; listen-on port {self.port} {{ {self.host}; }}; listen-on-v6 {{ none; }}; }};
"""


class Unbound(NameServer):
    """Validates example.com against the key that `primary` has now."""

    def __init__(self, folder, primary, host="127.0.0.1", port=None, also_on=None, anchor=None):
        super().__init__(folder, host, port)
        anchor = anchor or next(key for key in primary.records("example.com", "DNSKEY") if key.flags == 257).to_text()
        stubs = "".join(
            f"stub-zone:\n  name: {zone}\n  stub-addr: {primary.host}@{primary.port}\n"
            for zone in ("example.com", "example.org", ".")
        )
        (self.folder / "conf").write_text(
            f"""server:
  interface: {host}@{self.port}
  {f"interface: {also_on}@{self.port}" if also_on else ""}
  access-control: 0.0.0.0/0 allow
  username: ""
  chroot: ""
  pidfile: ""
  directory: "{self.folder}"
  use-syslog: no
  do-ip6: no
  do-not-query-localhost: no
  cache-max-ttl: 1
  trust-anchor: "example.com. DNSKEY {anchor}"
{stubs}"""
        )
        self.command = [unpacked("usr/sbin/unbound"), "-d", "-c", self.folder / "conf"]
