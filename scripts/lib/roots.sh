# shellcheck shell=bash
# New Debian systems in folders.

# Where this machine gets Debian's packages, unless DKA_MIRROR says otherwise.
debian_mirror() {
    local mirror=${DKA_MIRROR:-}
    if [[ -z $mirror ]] && has_apt; then
        refresh_package_lists >&2
        # shellcheck disable=SC2016
        mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Origin: Debian' 'Label: Debian' | sed -n 1p)
    fi
    # Debian's cloud images name a file that lists the mirrors.
    [[ $mirror != mirror+file:* ]] || mirror=$(awk '/^[a-z]/ { print $1; exit }' "${mirror#mirror+file:}")
    if [[ -z $mirror ]]; then
        echo "This machine's apt sources name no Debian mirror. Set DKA_MIRROR to the URL of one." >&2
        return 1
    fi
    echo "$mirror"
}

# make_root RELEASE FOLDER
make_root() {
    local mirror http_proxy=${http_proxy:-} https_proxy=${https_proxy:-}
    mirror=$(debian_mirror)
    ! has_apt || eval "$(apt-config shell http_proxy Acquire::http::Proxy https_proxy Acquire::https::Proxy)"
    echo "Making a root of $1 from $mirror"
    # In a mount namespace, so that nothing stays mounted there if it is interrupted.
    as_root env ${http_proxy:+http_proxy="$http_proxy"} ${https_proxy:+https_proxy="$https_proxy"} \
        unshare --mount debootstrap --variant=minbase "$1" "$2" "$mirror" | sed '/^I: /d'
    as_root tee "$2/etc/apt/apt.conf.d/99proxy" >/dev/null <<END
${http_proxy:+Acquire::http::Proxy \"$http_proxy\";}
${https_proxy:+Acquire::https::Proxy \"$https_proxy\";}
END
    # Nothing in it needs to survive a crash.
    echo force-unsafe-io | as_root tee "$2/etc/dpkg/dpkg.cfg.d/unsafe-io" >/dev/null
}

# in_root FOLDER COMMAND... runs it in /src there. Its mounts and processes end with it. Builds there take
# each module as one file, and keep their cache in the folder $shared_ccache, if that is set.
in_root() {
    printf '\n==== %s: %s\n' "${1##*/}" "${*:2}"
    # shellcheck disable=SC2016
    as_root unshare --mount --pid --fork --kill-child sh -ec '
        mount --bind "$0" "$0"
        mount -t proc proc "$0/proc"
        mount --rbind /dev "$0/dev"
        mount --rbind /sys "$0/sys"
        [ -z "$1" ] || mount --mkdir --bind "$1" "$0/root/.cache/ccache"
        shift
        chroot "$0" env -i -C /src "$@"' "$1" "${shared_ccache:-}" PATH=/usr/sbin:/usr/bin:/sbin:/bin HOME=/root \
        LANG=C.UTF-8 CI="${CI:-}" DKA_WERROR="${DKA_WERROR:-}" DKA_UNITY=ON "${@:2}" </dev/null
}
