#!/bin/sh
# Checks beyond CI, outside the checkout: installs from the tarball and from git into empty
# libraries, runs the README's example, tests without suggested packages, and measures coverage.
set -eu
root=$(pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir tarball git bare
sed -n '/^```r$/,/^```$/p' "$root/README.md" | grep -v '^```' >example.R

R CMD build "$root" >build.log
R CMD INSTALL --library=tarball dyadj_*.tar.gz >install.log 2>&1
Rscript -e "remotes::install_git('file://$root', lib = 'git', git = 'external', quiet = TRUE,
  dependencies = FALSE, upgrade = 'never', force = TRUE)"
for library in tarball git; do
  Rscript -e ".libPaths(c('$library', .Library.site)); source('example.R', print.eval = TRUE)" \
    -e "stopifnot(basename(dirname(find.package('dyadj'))) == '$library')" | tail -n 1
done

_R_CHECK_DEPENDS_ONLY_=true _R_CHECK_FORCE_SUGGESTS_=false \
  R CMD check --no-manual --ignore-vignettes --output=bare dyadj_*.tar.gz >bare.log \
  || { cat bare.log; exit 1; }
grep -F '[ FAIL 0 |' bare/dyadj.Rcheck/tests/testthat.Rout | tail -n 1 | grep .

tar -xzf dyadj_*.tar.gz
NOT_CRAN=true Rscript "$root/tools/coverage.R" dyadj
