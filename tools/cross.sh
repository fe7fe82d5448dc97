#!/bin/sh
# Compiles the C core for Arm and for Windows, and runs its kernels and threads under qemu and wine.
# Linux's own build runs too, for a ratio of speeds. qemu's speeds mean nothing.
set -eu
mkdir -p out/cross
flags="-O2 -Wall -Wextra -Wpedantic -Werror -pthread -Isrc -DR_NO_REMAP -DSTRICT_R_HEADERS"
flags="$flags -isystem $(Rscript -e 'cat(R.home("include"))')"
build() {
  find src -name '*.c' | xargs -P 2 -n 1 "$1" $flags -fsyntax-only
  "$1" $flags -static tests/c/core.c src/numeric/threads.c src/numeric/kernels*.c -lm -o "out/cross/$2"
  echo "$2"
}
build gcc linux
out/cross/linux
build aarch64-linux-gnu-gcc arm
qemu-aarch64 out/cross/arm
build x86_64-w64-mingw32-gcc-posix windows.exe
if x86_64-w64-mingw32-objdump -d out/cross/windows.exe | grep -E 'vmov(aps|apd|dqa).*[yz]mm.*\(|vmov(aps|apd|dqa).*\(.*[yz]mm'; then
  echo "These moves need an aligned stack, which Windows lacks."
  exit 1
fi
# Wine links to / and the home folder, which R CMD build would copy if they were in this tree.
WINEPREFIX=$(mktemp -d)
export WINEPREFIX
# Wine's server goes on writing there after the program has ended.
trap 'wineserver --wait; rm -rf "$WINEPREFIX"' EXIT
WINEDEBUG=-all wine out/cross/windows.exe
