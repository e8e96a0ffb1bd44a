"""Runs clang-tidy on each file of a compilation database, unless that file has passed with the very same inputs."""
import concurrent.futures
import hashlib
import json
import os
import pathlib
import shlex
import subprocess
import sys

ROOT = pathlib.Path.cwd()
PASSED = pathlib.Path(os.environ.get("XDG_CACHE_HOME") or pathlib.Path.home() / ".cache") / "dkad-lint"
TIDY = ["clang-tidy-19", "--config-file=.clang-tidy", "--quiet"]
FLAGS = ["-Wno-unknown-warning-option", "-Wno-error", "-fno-caret-diagnostics"]


def output_of(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def digest_of(file: str, flags: list[str], compiler: str) -> str:
    """Covers the file, all that it includes, the flags and the checks, but not where the clone is."""
    inputs = shlex.split(output_of(compiler, *flags, "-M", "-MT", "", file).replace("\\\n", ""))[1:]
    texts = [output_of(TIDY[0], "--version"), *TIDY, *FLAGS, *flags]
    for path in (".clang-tidy", *inputs):
        texts += [path, pathlib.Path(path).read_text(errors="surrogateescape")]
    return hashlib.sha256("\0".join(texts).replace(str(ROOT), "").encode(errors="surrogateescape")).hexdigest()


def passes(file: str, command: str) -> bool:
    # CMake ends each command with "-o OBJECT -c SOURCE".
    compiler, *flags = shlex.split(command)[:-4]
    # Clang refuses the switches of GCC's optimiser.
    flags = [flag for flag in flags if not flag.startswith("-fno-tree-")]
    stamp = PASSED / digest_of(file, flags, compiler)
    if not stamp.exists() and subprocess.run([*TIDY, file, "--", *flags, *FLAGS]).returncode == 0:
        stamp.touch()
    return stamp.exists()


def main(database: str) -> int:
    commands = {entry["file"]: entry["command"] for entry in json.loads(pathlib.Path(database).read_text())}
    # Only the preset "fuzz" compiles this one.
    commands["tests/fuzz/libfuzzer.cpp"] = next(command for file, command in commands.items() if "/fuzzer.dir/" in file)
    PASSED.mkdir(parents=True, exist_ok=True)
    with concurrent.futures.ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return 0 if all(list(pool.map(passes, commands, commands.values()))) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1]))
