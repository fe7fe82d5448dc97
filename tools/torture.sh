#!/bin/sh
# Runs every entry point under gctorture() and valgrind, and fits under caps on memory.
set -eu
Rscript tools/torture.R collector
R --no-echo --no-save -d "valgrind --quiet --error-exitcode=1 --track-origins=yes" \
  -f tools/torture.R --args plain
for megabytes in 260 280 300 340 380 420 500 600 800 2000; do
  printf '%s MB: ' $megabytes
  (ulimit -v $((megabytes * 1024)) && Rscript tools/torture.R memory)
done
