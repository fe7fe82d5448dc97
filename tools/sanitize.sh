#!/bin/sh
# Runs the tests on a build with AddressSanitizer and UBSan. Needs gcc on Linux.
set -eu
work=$(pwd)/out/sanitize
rm -rf "$work"
mkdir -p "$work/library" "$work/dyadj"
cp -R DESCRIPTION NAMESPACE R src inst "$work/dyadj"
checks="-fsanitize=address,undefined,float-cast-overflow,bounds-strict -fno-sanitize-recover=all"
printf 'CFLAGS = -g -O2 -fno-omit-frame-pointer %s\nLDFLAGS = %s\n' "$checks" "$checks" >"$work/Makevars"
R_MAKEVARS_USER="$work/Makevars" MAKEFLAGS=-j2 R CMD INSTALL --preclean --no-test-load \
  --no-byte-compile --library="$work/library" "$work/dyadj" >"$work/install.log" 2>&1 \
  || { cat "$work/install.log"; exit 1; }
nm -D "$work/library/dyadj/libs/dyadj.so" | grep -q __asan_report

# The other tests are about R code, and would double the time.
tests='^(dataset|dyadj|linear|means)$|^(design$|design-(paths|clusters)|dyadj-mangled|dyadj-trials|forecast|model|score|sim|dynamic|map'
tests="$tests|result-confint|ask-distribution|utils-columns|utils-rows|utils-entries|utils-runtime|utils-sums)"

# R itself is not instrumented, and keeps memory until it exits. C++ packages need their runtime
# loaded before the sanitizer looks for it.
compiler=$(R CMD config CC)
runtimes="$($compiler -print-file-name=libasan.so) $($compiler -print-file-name=libstdc++.so)"
R_LIBS="$work/library:${R_LIBS:-}" LD_PRELOAD=$runtimes UBSAN_OPTIONS=print_stacktrace=1 \
  ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:quarantine_size_mb=16:malloc_context_size=0 \
  Rscript tools/test.R "$tests"
