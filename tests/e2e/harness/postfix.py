import os
import shutil
import signal
import subprocess

from . import is_listening, run, unpacked, wait_for

SERVICES = """
pickup unix n - n 60 1 pickup
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
tlsmgr unix - - n 1000? 1 tlsmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
flush unix n - n 1000? 0 flush
proxymap unix - - n - - proxymap
smtp unix - - n - - smtp
relay unix - - n - - smtp
error unix - - n - - error
retry unix - - n - - error
virtual unix - n n - - virtual
anvil unix - - n - 1 anvil
scache unix - - n - 1 scache
postlog unix-dgram n - n - 1 postlogd
"""


class Postfix:
    """Debian's Postfix, unpacked and not installed, as the mail server of example.com."""

    def __init__(self, folder, port, certificate, settings, services=""):
        self.folder, self.port = folder, port
        # Its processes run as other users, who may not be let into the checkout.
        shutil.copytree(unpacked("usr/lib/postfix"), folder / "lib", symlinks=True)
        private_folders = [
            "private",
            "public",
            "active",
            "bounce",
            "corrupt",
            "defer",
            "deferred",
            "flush",
            "hold",
            "incoming",
            "maildrop",
            "trace",
        ]
        for name in ["etc", "queue", "queue/pid"] + ["data", "mail"] + [f"queue/{n}" for n in private_folders]:
            (folder / name).mkdir()
            if name not in ("etc", "queue", "queue/pid"):
                shutil.chown(folder / name, "nobody" if name == "mail" else "daemon")
        (folder / "etc/dynamicmaps.cf").touch()
        (folder / "etc/master.cf").write_text(f"127.0.0.1:{port} inet n - n - - smtpd{SERVICES}{services}\n")
        (folder / "etc/main.cf").write_text(
            f"""
compatibility_level = 3.6
myhostname = mail.example.com
mydestination =
mynetworks = 127.0.0.1
inet_protocols = ipv4
alias_maps =
mail_owner = daemon
default_privs = nobody
setgid_group = mail
daemon_directory = {folder}/lib/sbin
shlib_directory = {folder}/lib
meta_directory = {folder}/etc
queue_directory = {folder}/queue
data_directory = {folder}/data
maillog_file = {folder}/log
maillog_file_prefixes = {folder}
import_environment = MAIL_CONFIG LD_LIBRARY_PATH
smtp_dns_support_level = disabled
smtpd_peername_lookup = no
smtpd_tls_cert_file = {certificate[0]}
smtpd_tls_key_file = {certificate[1]}
smtpd_tls_security_level = may
smtpd_tls_received_header = yes
smtp_tls_security_level = encrypt
virtual_mailbox_domains = example.com
virtual_mailbox_base = {folder}/mail
virtual_mailbox_maps = static:inbox/
virtual_uid_maps = static:65534
virtual_gid_maps = static:65534
{settings}
"""
        )

    def __enter__(self):
        self.process = subprocess.Popen(
            [self.folder / "lib/sbin/master", "-c", self.folder / "etc", "-d"],
            env={"LD_LIBRARY_PATH": str(self.folder / "lib")},
            start_new_session=True,
            stdin=subprocess.DEVNULL,
        )
        wait_for(lambda: is_listening(self.port) or self.process.poll() is not None)
        assert self.process.poll() is None, self.log
        return self

    def __exit__(self, *_):
        print(self.log)
        os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()

    @property
    def log(self):
        return run("cat", self.folder / "log", status=None).stdout

    def delivered(self):
        return [path.read_bytes() for path in self.folder.glob("mail/inbox/new/*")]
