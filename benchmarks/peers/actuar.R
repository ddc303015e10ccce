# 150 xs 50 by simulating a million years. Arguments: the rate, sigma and xi over 10.
suppressMessages(library(actuar))
given <- as.numeric(commandArgs(trailingOnly = TRUE))
layer <- function(n) {
  pmin(pmax(10 + rpareto(n, 1 / given[3], given[2] / given[3]) - 50, 0), 150)
}
set.seed(1)
taken <- replicate(3, system.time(
  totals <<- rcomppois(1e6, given[1], layer())
)[["elapsed"]])
cat(sprintf(
  '{"seconds": [%s], "price": %f, "error": %f}\n',
  paste(taken, collapse = ", "), mean(totals), sd(totals) / 1e3
))
