# shellcheck shell=bash

# Runs a command as root in network and mount namespaces of its own, where it can reach nothing outside and may use any
# port. 192.0.2.1 stands in for an address that is not loopback. Where namespaces are not allowed, as in most
# containers, the command runs as it is, and the tests that need them are skipped.
isolated() {
    if ! as_root unshare --net --mount true 2>/dev/null; then
        echo "No network namespace can be made here; using the machine's loopback." >&2
        "$@"
        return
    fi
    as_root unshare --net --mount sh -ec '
        ip link set lo up
        ip address add 192.0.2.1/32 dev lo
        DKA_ISOLATED=yes exec "$@"' isolated "$@"
}
