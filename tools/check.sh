#!/bin/sh
# R CMD check --as-cran on the built tarball, without the steps that need a network or LaTeX.
set -eu
# With no zone R asks systemd for one, and the check notes the complaint of a machine without it.
export TZ="${TZ:-UTC}"
root=$(pwd)
folder=${CHECK_FOLDER:-out/check}
rm -rf "$folder"
mkdir -p "$folder"
cd "$folder"
R CMD build "$root"
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual "$@" dyadj_*.tar.gz
! grep -E '^Status:.*(WARNING|ERROR)' dyadj.Rcheck/00check.log
