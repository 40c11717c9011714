# shellcheck shell=bash
# What every script shares. Source it.

project=$(realpath "$(dirname "${BASH_SOURCE[0]}")/../..")
PATH=$PATH:/usr/sbin:/sbin
script_arguments=("$@")

say() { printf '==> %s\n' "$*"; }

fail() {
  printf '%s: %s\n' "${0##*/}" "$*" >&2
  exit 1
}

# Prints the comment at the head of the running script.
print_usage() { sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$0"; }

# For an argument that the script does not know, which may be a plea for help.
usage_exit() {
  if [[ $1 == -h || $1 == --help ]]; then
    print_usage
    exit 0
  fi
  printf '%s: cannot use the argument "%s"\n\n' "${0##*/}" "$1" >&2
  print_usage >&2
  exit 2
}

as_root() {
  if ((EUID == 0)); then
    "$@"
  elif command -v sudo >/dev/null; then
    sudo "$@"
  else
    fail "this needs root, and there is no sudo; run as root: $*"
  fi
}

# as_root_in DIR COMMAND...: however the command ends, what it left in DIR goes to DIR's owner.
as_root_in() {
  # shellcheck disable=SC2016  # For the inner shell.
  as_root bash -c 'give_back() { chown -R --reference="$0/" "$0/"; }; trap give_back EXIT; "$@"' "$@"
}

# If the checkout's owner ran this script through sudo, starts it again as that user, who could not
# change the files that root made. Install the packages first.
leave_sudo() {
  ((EUID == 0)) && [[ ${SUDO_UID:-0} != 0 && $(stat -c %u "$project") == "$SUDO_UID" ]] || return 0
  HOME=$(getent passwd "$SUDO_UID" | cut -d: -f6) USER=$SUDO_USER LOGNAME=$SUDO_USER \
    exec setpriv --reuid "$SUDO_UID" --regid "$SUDO_GID" --init-groups \
    bash "$0" "${script_arguments[@]}"
}

# wait_until SECONDS COMMAND...: fails if the command has not succeeded by then.
wait_until() {
  local deadline=$((SECONDS + $1))
  until "${@:2}"; do
    ((SECONDS < deadline)) || return 1
    sleep 0.1
  done
}

is_installed() {
  dpkg-query -W -f '${db:Status-Status}\n' "$1" 2>/dev/null | grep -qx installed
}

# Debian starts a daemon when it installs it, listening on every address.
switch_off_service() {
  if [[ -d /run/systemd/system ]]; then
    as_root systemctl --quiet disable --now "$1"
  else
    as_root invoke-rc.d --quiet "$1" stop >/dev/null 2>&1 || true
    as_root update-rc.d "$1" disable
  fi
  say "Installed $1 with its service switched off, as it would listen on every address." \
    "To use it: systemctl enable --now $1"
}

# install_packages LIST...: installs what is missing of scripts/packages/LIST.txt.
install_packages() {
  local list package missing=()
  command -v apt-get >/dev/null ||
    fail "this is not Debian; install what scripts/packages/ lists, and run cmake yourself"
  for list in "$@"; do
    while read -r package; do
      [[ $package == '#'* || -z $package ]] || is_installed "$package" || missing+=("$package")
    done <"$project/scripts/packages/$list.txt"
  done
  ((${#missing[@]} > 0)) || return 0

  say "Installing ${missing[*]}"
  local apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
  # A broken third-party source should not stop us; a missing package will, just below.
  as_root "${apt[@]}" update || true
  as_root "${apt[@]}" install -y --no-install-recommends "${missing[@]}" </dev/null >/dev/null ||
    fail "apt-get could not install: ${missing[*]}"
  for package in "${missing[@]}"; do
    case $package in
      tgt | prometheus | postgresql) switch_off_service "$package" ;;
    esac
  done
}
