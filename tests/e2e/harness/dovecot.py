"""Dovecot, serving one Maildir over IMAP to any user whose password is "secret"."""
import re

from . import Peer
from .machine import Machine

COMMON = """
base_dir = {folder}/run
state_dir = {folder}/run
log_path = /dev/stderr
protocols = imap
listen = {host}
default_login_user = daemon
default_internal_user = bin
default_internal_group = bin
auth_failure_delay = 0
service imap-login {{
  inet_listener imap {{
    port = {port}
  }}
  inet_listener imaps {{
    port = 0
  }}
}}
"""

BEFORE_2_4 = """
ssl_cert = <{certificate}
ssl_key = <{key}
mail_location = maildir:{home}/mail
passdb {{
  driver = static
  args = password=secret
}}
userdb {{
  driver = static
  args = uid=65534 gid=65534 home={home}
}}
"""

SINCE_2_4 = """dovecot_config_version = 2.4.0
dovecot_storage_version = 2.4.0
ssl_server_cert_file = {certificate}
ssl_server_key_file = {key}
mail_driver = maildir
mail_path = {home}/mail
passdb static {{
  password = secret
}}
userdb static {{
  fields {{
    uid = 65534
    gid = 65534
    home = {home}
  }}
}}
"""


def dovecot(folder, host, port, certificate, key, home):
    machine = Machine(folder)
    version = tuple(map(int, re.findall(r"\d+", machine.run("/usr/sbin/dovecot", "--version").stdout)[:2]))
    config = (SINCE_2_4 if version >= (2, 4) else BEFORE_2_4) + COMMON
    file = folder / "dovecot.conf"
    file.write_text(config.format(folder=folder, host=host, port=port, certificate=certificate, key=key, home=home))
    return Peer(*machine.command("/usr/sbin/dovecot", "-F", "-c", file), log=folder / "log", port=port, host=host)
