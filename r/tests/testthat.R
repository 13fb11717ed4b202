library(testthat)
library(smssvdsc)

test_check("smssvdsc")
