library(testthat)
library(quabimo)

test_check("quabimo")
