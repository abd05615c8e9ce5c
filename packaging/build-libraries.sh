#!/bin/sh
# Usage: build-libraries.sh STEM CARGO ARGUMENTS...
#
# Runs a cargo command that has `--message-format json-render-diagnostics`, and copies the libraries
# that it reports to STEM.a and STEM.so. Only cargo knows where they are, since CARGO_BUILD_TARGET
# or `build.target` in any of its config files moves them. A copy keeps its date unless its bytes
# change, so that nothing is linked again without need.
set -eu

stem=$1
shift

report=$("$@")
libraries=$(printf '%s\n' "$report" | grep '"reason":"compiler-artifact"' |
    grep -oE '"[^"]*/libdualstep\.(a|so)"' | tr -d '"')
if [ "$(printf '%s\n' "$libraries" | grep -c '\.a$')" != 1 ]; then
    echo "cargo must build libdualstep.a for exactly one target, but reported: $libraries" >&2
    exit 1
fi

mkdir -p "$(dirname "$stem")"
# A target without shared libraries must not inherit that of an earlier build.
case $libraries in *libdualstep.so*) ;; *) rm -f "$stem.so" ;; esac
printf '%s\n' "$libraries" | while IFS= read -r library; do
    copy=$stem.${library##*.}
    cmp -s "$library" "$copy" || cp "$library" "$copy"
done
