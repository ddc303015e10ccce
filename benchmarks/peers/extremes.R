# The GPD over 10 by extRemes's Bayesian sampler, in four chains.
# Arguments: the claims file, and a file for the draws.
suppressMessages(library(extRemes))
files <- commandArgs(trailingOnly = TRUE)
amounts <- read.csv(files[1])$amount
set.seed(1)
taken <- system.time(chains <- lapply(1:4, function(chain) {
  fit <- fevd(amounts, threshold = 10, type = "GP", method = "Bayesian", iter = 3000)
  fit$results[-(1:500), 1:2]
}))[["elapsed"]]
write.csv(do.call(rbind, chains), files[2], row.names = FALSE)
cat(sprintf('{"seconds": [%f], "chains": 4}\n', taken))
