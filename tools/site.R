# Builds the manual as a web site in out/site, from the installed package and with no network.
options(pkgdown.internet = FALSE)
pkgdown::build_site(install = FALSE, new_process = FALSE, preview = FALSE)

# The README links to the pages' sources, which on the site are articles.
home <- "out/site/index.html"
writeLines(gsub("vignettes/([a-z-]+)[.]Rmd", "articles/\\1.html", readLines(home)), home)
