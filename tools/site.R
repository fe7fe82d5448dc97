# Builds the manual as a web site in out/site, from the installed package and with no network.
options(pkgdown.internet = FALSE)
pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)
