#!/bin/sh
# Formats, type-checks and analyses all C, under two compilers and two standards.
set -eu
sources=$(find src tests -name '*.c')
headers=$(find src tests -name '*.h')
flags="-Isrc -isystem $(Rscript -e 'cat(R.home("include"))') -DR_NO_REMAP -DSTRICT_R_HEADERS"
strict="-O2 -Wall -Wextra -Wpedantic -Wstrict-prototypes -Wshadow -Werror -S -o /dev/null"

for file in $sources $headers; do
  name=${file#src/}
  case $file in src/*.c) name=${name%.c}.o ;; esac
  case $file in src/*) grep -qF "$name" src/Makevars || { echo "src/Makevars lacks $name"; exit 1; } ;; esac
done
clang-format --dry-run --Werror $sources $headers
for compiler in "$(R CMD config CC)" clang; do
  for mode in -std=c99 -std=c2x; do
    echo "$sources" | xargs -P 2 -n 1 $compiler $mode $flags $strict
  done
done
echo "$sources" | xargs -P 2 -I FILE clang-tidy --quiet FILE -- -std=c99 $flags 2>out/tidy.log \
  || { cat out/tidy.log; exit 1; }
echo "C is clean"
