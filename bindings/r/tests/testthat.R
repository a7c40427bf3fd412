testthat::test_check("otolith")
