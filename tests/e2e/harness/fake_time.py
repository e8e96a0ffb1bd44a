import glob
import os

from . import wait_for


class FakeTime:
    """Starts dkad with a clock that is off by some seconds. The sanitizers do not let libfaketime in."""

    def __init__(self, dkad, offset=0):
        self.dkad, self.file = dkad, dkad.folder / "faketime"
        self._write(offset)
        [library] = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        settings = {"TIMESTAMP_FILE": str(self.file), "NO_CACHE": "1", "DONT_FAKE_MONOTONIC": "1"}
        settings = {f"FAKETIME_{name}": value for name, value in settings.items()}
        dkad.start(env={**os.environ, **settings, "LD_PRELOAD": library})

    def _write(self, offset):
        self.file.with_suffix(".new").write_text(f"{offset:+d}\n")
        self.file.with_suffix(".new").rename(self.file)

    def jump(self, offset):
        jumps = self.dkad.log.count("the clock has jumped")
        self._write(offset)
        wait_for(lambda: self.dkad.log.count("the clock has jumped") > jumps)
