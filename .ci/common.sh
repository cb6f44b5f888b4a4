# What .ci/run and .ci/windows share.

# Print a heading, with the time since the script began.
step() {
    echo "== $1 (at $SECONDS s)"
}

# Install these Debian packages, unless they are all there.
apt_install() {
    if [ "$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed)" = $# ]; then
        return
    fi
    local as_root=
    [ "$(id -u)" = 0 ] || as_root=sudo
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}
