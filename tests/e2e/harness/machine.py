import shlex
import shutil

from . import BIN, run, unpacked


class Machine:
    """Runs commands as if dka and the unpacked servers were installed, with our resolver and our authority."""

    def __init__(self, folder, nameserver="127.0.0.1", ca=None, resolver_options="edns0"):
        self.root = folder / "machine"
        for path in ("etc/ssl/certs", "usr/bin"):
            (self.root / path).mkdir(parents=True, exist_ok=True)
        (self.root / "etc/resolv.conf").write_text(f"nameserver {nameserver}\noptions {resolver_options}\n")
        (self.root / "etc/nsswitch.conf").write_text("passwd: files\ngroup: files\nhosts: files dns\n")
        shutil.copy(BIN / "dka", self.root / "usr/bin")
        shutil.copytree(BIN.parent / "lib/dka", self.root / "usr/lib/dka", dirs_exist_ok=True)
        if ca:
            shutil.copyfile(ca, self.root / "etc/ssl/certs/ca-certificates.crt")

    def command(self, *words):
        mounts = (
            f"mount -t overlay -o ro,lowerdir={self.root}/usr:{unpacked('usr')}:/usr overlay /usr; "
            f"mount -t overlay -o ro,lowerdir={self.root}/etc:/etc overlay /etc; mount -t tmpfs -o mode=755 tmpfs /run"
        )
        return ["unshare", "--mount", "sh", "-ec", f"{mounts}; exec {shlex.join(map(str, words))}"]

    def run(self, *words, **options):
        return run(*self.command(*words), **options)
