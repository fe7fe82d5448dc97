library(testthat)
library(dyadj)

test_check("dyadj")
