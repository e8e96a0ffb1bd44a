"""The build and its scripts, as packagers and people on other systems meet them. Nothing here compiles the programs."""
import json
import os
import pathlib
import shutil

import pytest

from harness import ROOT, run

pytestmark = [pytest.mark.own_store, pytest.mark.release_only]
PLAIN = {"PATH": os.environ["PATH"]}


@pytest.fixture
def tree(folder):
    return shutil.copytree(ROOT, folder / "tree", ignore=shutil.ignore_patterns("build", ".git", "tests"))


def flags_of(tree, *options, **variables):
    run("cmake", "-B", "build", *options, cwd=tree, env={**PLAIN, **variables})
    commands = json.loads((tree / "build/compile_commands.json").read_text())
    return next(entry["command"] for entry in commands if entry["file"].endswith("text.cpp")).split()


def macros_of(flags):
    words = [word for word in flags if word.startswith(("-D", "-U", "-O", "-Wp,", "-fstack", "-fno-stack"))]
    return run(flags[0], "-Werror", "-x", "c++", "-dM", "-E", *words, "-", input="").stdout


def test_a_plain_build_is_optimised_and_hardened_and_needs_nothing_of_the_tests(tree):
    flags = flags_of(tree)
    assert "-O2" in flags and "_FORTIFY_SOURCE" in macros_of(flags) and "-Werror" not in flags
    assert "GTest" not in (tree / "build/CMakeCache.txt").read_text()


@pytest.mark.parametrize(
    "preset, variables, is_strict", [("release", {}, False), ("release", {"DKA_WERROR": "ON"}, True), ("dev", {}, True)]
)
def test_warnings_are_errors_only_for_developers(tree, preset, variables, is_strict):
    assert ("-Werror" in flags_of(tree, "--preset", preset, "-DDKA_TESTS=OFF", **variables)) == is_strict


def test_a_packagers_flags_win(tree):
    flags = flags_of(tree, CXXFLAGS="-Os -fstack-protector-all", CPPFLAGS="-D_FORTIFY_SOURCE=1", LDFLAGS="-Wl,-z,lazy")
    for macro in ("__OPTIMIZE_SIZE__ 1", "__SSP_ALL__ 2", "_FORTIFY_SOURCE 1"):
        assert macro in macros_of(flags)
    link = (tree / "build/src/CMakeFiles/dkad.dir/link.txt").read_text()
    assert link.index("-z,now") < link.index("-z,lazy")


def test_a_compiler_that_fortifies_by_itself_is_left_to_it(tree, folder):
    compiler = folder / "c++"
    compiler.write_text('#!/bin/sh\nexec c++ -D_FORTIFY_SOURCE=3 "$@"\n')
    compiler.chmod(0o755)
    assert "_FORTIFY_SOURCE 3" in macros_of(flags_of(tree, "--preset", "release", CXX=str(compiler)))


def path_without(folder, *unwanted):
    (folder / "bin").mkdir()
    for program in pathlib.Path("/usr/bin").iterdir():
        if not program.name.startswith(("apt", *unwanted)):
            (folder / "bin" / program.name).symlink_to(program)
    return str(folder / "bin")


def test_without_apt_every_missing_library_is_named_at_once(tree, folder):
    known = folder / "pkgconfig"
    for place in run("pkg-config", "--variable=pc_path", "pkg-config").stdout.strip().split(":"):
        if os.path.isdir(place):
            shutil.copytree(place, known, dirs_exist_ok=True, ignore_dangling_symlinks=True)
    (known / "librnp.pc").unlink()
    (known / "ldns.pc").write_text("Name: ldns\nDescription: An old one\nVersion: 1.7.1\n")
    variables = {"PATH": path_without(folder, "curl"), "PKG_CONFIG_LIBDIR": str(known)}
    complaint = run(tree / "scripts/demo", env=variables, status=1).stderr
    for line in ("    curl\n", "librnp 0.16.3 or later\n", "ldns 1.8 or later (found 1.7.1)\n"):
        assert line in complaint
    assert "libpq" not in complaint


def test_without_apt_or_cmake_the_libraries_are_still_listed(tree, folder):
    complaint = run(tree / "scripts/demo", env={"PATH": path_without(folder, "cmake")}, status=1).stderr
    assert "cmake 3.25 or later" in complaint and "Boost 1.81 or later" in complaint


def test_without_apt_a_complete_system_goes_on_to_compile(tree, folder):
    script = "set -euo pipefail; source scripts/lib/build.sh; install_packages no-such-package; build release"
    (tree / "src/base/base/clock.cpp").write_text("#error It has come this far\n")
    output = run("bash", "-c", script, cwd=tree, env={"PATH": path_without(folder)}, status=1).stdout
    assert "Compiling" in output and "It has come this far" in output


@pytest.mark.parametrize(
    "variables, in_git, maintainer",
    [
        ({}, False, ""),
        ({}, True, "From Git <git@example.org>"),
        ({"DEBEMAIL": "deb@example.org"}, False, "deb <deb@example.org>"),
        ({"DEBEMAIL": "deb@example.org"}, True, "From Git <deb@example.org>"),
        ({"DEBEMAIL": "Zoë & Co <deb@example.org>"}, True, "Zoë & Co <deb@example.org>"),
        ({"DEBEMAIL": "Other <deb@example.org>", "DEBFULLNAME": "Full Name"}, True, "Full Name <deb@example.org>"),
    ],
)
def test_the_packages_maintainer_is_their_builder(folder, variables, in_git, maintainer):
    (folder / ".gitconfig").write_text("[user]\nname = From Git\nemail = git@example.org\n" * in_git)
    script = f"set -eu; source {ROOT}/scripts/lib/maintainer.sh; builder_as_maintainer"
    variables = {**PLAIN, "HOME": str(folder), "GIT_CONFIG_NOSYSTEM": "1", **variables}
    assert run("bash", "-c", script, cwd=folder, env=variables).stdout.strip() == maintainer
