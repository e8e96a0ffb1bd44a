"""The systemd unit, and its restrictions without systemd."""
import re

from . import ROOT, run, unpacked

UNIT = ROOT / "config/dkad.service"


def systemd_analyze(*words):
    return run(unpacked("usr/bin/systemd-analyze"), *words, env={"SYSTEMD_COLORS": "0"}).stdout


def system_calls_in(names):
    calls = set()
    for name in names:
        members = (
            [line.strip() for line in systemd_analyze("syscall-filter", name).splitlines()[1:]] if "@" in name else []
        )
        calls |= system_calls_in(member for member in members if member and "#" not in member) if members else {name}
    return calls


def allowed_system_calls():
    allowed, denied, excepted = (
        system_calls_in(line.split()) for line in re.findall(r"^SystemCallFilter=~?(.*)", UNIT.read_text(), re.M)
    )
    return (allowed - denied) | excepted


def under_filter(default, rules):
    """A prefix that runs a command under a seccomp filter. `rules` is Python that adds to `f`."""
    program = f"import errno, os, sys\nfrom seccomp import *\nf = SyscallFilter({default})\n{rules}\nf.load()\n"
    return ["/usr/bin/python3", "-c", program + "os.execv(sys.argv[1], sys.argv[1:])"]


def as_the_unit():
    """A prefix for its user, capability, SystemCallFilter and MemoryDenyWriteExecute."""
    user = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "--no-new-privs"]
    capability = ["--inh-caps=+net_bind_service", "--ambient-caps=+net_bind_service"]
    rules = f"""
for call in {sorted(allowed_system_calls() - {"mmap", "mprotect"})}:
    if resolve_syscall(Arch.NATIVE, call) >= 0:
        f.add_rule(ALLOW, call)
for protection in range(6):
    f.add_rule(ALLOW, "mmap", Arg(2, EQ, protection))
f.add_rule(ALLOW, "mprotect", Arg(2, MASKED_EQ, 4, 0))"""
    return user + capability + under_filter("KILL_PROCESS", rules)


# As on a kernel that was built without it. 22 is PR_SET_SECCOMP.
WITHOUT_SECCOMP = under_filter(
    "ALLOW", 'f.add_rule(ERRNO(errno.ENOSYS), "seccomp"); f.add_rule(ERRNO(errno.EINVAL), "prctl", Arg(0, EQ, 22))'
)
