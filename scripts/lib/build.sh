# shellcheck shell=bash

# build PRESET [CMAKE OPTION...]
build() {
    local preset=$1
    shift
    cmake --preset "$preset" --log-level=WARNING "$@" >/dev/null
    cmake --build --preset "$preset"
}

# replay PRESET CORPUS [TARGET...] runs fuzz inputs once, in the real sandbox too, and leaves out librnp's complaints.
replay() {
    "build/$1/bin/fuzzer" "${@:2}" 2>&1 | sed '/^\[[^]]*()/d'
}
