"""The three servers, each with the same answers and certificate."""
import json
import os

from harness import PEERS, Peer, free_port
from harness.daemon import LOOKUP
from harness.mail import new_key
from load import SERVER_CORE, Target

PINNED = ["taskset", "-c", SERVER_CORE]
FEW, MANY = 10_000, 1_000_000
MB = 1e6
USER = "user0000001@example.com"
TO_MAILDIR = {"transport": "maildir", "maildir": "mail"}
UNLIMITED = {
    "lookups_per_minute": 10**9,
    "https_connections_per_client": 20_000,
    "smtp_connections_per_client": 500,
    "mails_per_hour": 10**9,
}


def answer(number, key):
    return json.dumps(
        {
            "email_address": f"user{number:07}@example.com",
            "selector": "default",
            "public_key": key,
            "verification_methods": ["mailbox-control"],
            "metadata": {"a": 1},
            "version": 1,
            "updated_at": "2026-03-31T22:31:20+00:00",
        },
        separators=(",", ":"),
    )


def write_keys(file, count, answer_size=800):
    key_size = (answer_size - len(answer(0, "")) + 3) // 4 * 3
    with open(file, "w") as lines:
        lines.writelines(answer(number, new_key(key_size)) + "\n" for number in range(count))
    return file


def lookups_of(dkad, count, name="user"):
    return Target(
        dkad.process.pid, dkad.https_port, f"{LOOKUP}?email_address={name}%07d%%40example.com", count, name == "user"
    )


def write_files(folder, keys):
    (folder / "www/k").mkdir(parents=True)
    for number, line in enumerate(keys.read_text().splitlines()):
        (folder / f"www/k/{number:07}.json").write_text(line)
    return number + 1


def start_peer(stack, folder, name, port, count, *command):
    peer = stack.enter_context(Peer(*PINNED, *command, log=folder / f"{name}.log", port=port))
    # A plain path is the cheapest thing to ask of them.
    return Target(peer.process.pid, port, "/k/%07d.json", count)


def start_nginx(stack, folder, dkad, count):
    port = free_port()
    paths = "".join(
        f"{kind}_temp_path {folder}/nginx; " for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"""
daemon off; pid {folder}/nginx.pid; worker_processes 1; worker_rlimit_nofile 20000;
events {{ worker_connections 4096; }}
http {{
    access_log off; server_tokens off; keepalive_requests 1000000000; {paths}
    open_file_cache max=15000 inactive=1h; open_file_cache_valid 1h;
    server {{
        listen 127.0.0.1:{port} ssl backlog=4096;
        ssl_certificate {dkad.folder}/fullchain.pem; ssl_certificate_key {dkad.folder}/privkey.pem;
        ssl_protocols TLSv1.3; ssl_session_tickets off; ssl_session_cache off;
        root {folder}/www; types {{ }} default_type application/json;
        add_header Access-Control-Allow-Origin *; add_header Cache-Control max-age=300;
    }}
}}"""
    )
    return start_peer(
        stack, folder, "nginx", port, count, PEERS / "usr/sbin/nginx", "-e", "stderr", "-c", folder / "nginx.conf"
    )


def start_h2o(stack, folder, dkad, count):
    port = free_port()
    (folder / "h2o.conf").write_text(
        json.dumps(
            {
                **({"user": "nobody"} if os.geteuid() == 0 else {}),
                "num-threads": 1,
                "max-connections": 4096,
                "ssl-session-resumption": {"mode": "off"},
                "listen": {
                    "host": "127.0.0.1",
                    "port": port,
                    "ssl": {
                        "certificate-file": f"{dkad.folder}/fullchain.pem",
                        "key-file": f"{dkad.folder}/privkey.pem",
                        "ocsp-update-interval": 0,
                        "neverbleed": "OFF",
                    },
                },
                "hosts": {
                    "default": {
                        "paths": {
                            "/": {
                                "file.dir": f"{folder}/www",
                                "header.add": "Access-Control-Allow-Origin: *",
                                "header.set": "Cache-Control: max-age=300",
                            }
                        }
                    }
                },
            }
        )
    )
    return start_peer(stack, folder, "h2o", port, count, PEERS / "usr/bin/h2o", "-c", folder / "h2o.conf")
