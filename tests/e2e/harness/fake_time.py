import glob
import os

from . import wait_for


def with_clock(**settings):
    """The environment of a program whose clock is off."""
    [library] = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
    return {**os.environ, **settings, "LD_PRELOAD": library}


class FakeTime:
    """Starts dkad with a clock that is off by some seconds. The sanitizers do not let libfaketime in."""

    def __init__(self, dkad, offset=0, moves_steady_clock=False):
        self.dkad, self.file = dkad, dkad.folder / "faketime"
        self.set(offset)
        settings = {"TIMESTAMP_FILE": str(self.file), "NO_CACHE": "1"}
        settings["DONT_FAKE_MONOTONIC"] = "0" if moves_steady_clock else "1"
        dkad.start(env=with_clock(**{f"FAKETIME_{name}": value for name, value in settings.items()}))

    def set(self, offset):
        self.file.with_suffix(".new").write_text(f"{offset:+d}\n")
        self.file.with_suffix(".new").rename(self.file)

    def jump(self, offset):
        jumps = self.dkad.log.count("the clock has jumped")
        self.set(offset)
        wait_for(lambda: self.dkad.log.count("the clock has jumped") > jumps)
