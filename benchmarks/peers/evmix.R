# A kernel density with a GPD tail, by evmix's maximum likelihood over five thresholds.
# It gives one estimate, and no posterior. Arguments: the claims file, and the most seconds.
suppressMessages(library(evmix))
given <- commandArgs(trailingOnly = TRUE)
amounts <- read.csv(given[1])$amount
most <- as.numeric(given[2])
thresholds <- quantile(amounts, c(0.6, 0.8, 0.9, 0.95, 0.98))
setTimeLimit(elapsed = most, transient = FALSE)
taken <- system.time(fit <- try(suppressWarnings(
  fkdengpd(amounts, phiu = FALSE, useq = thresholds, fixedu = TRUE, std.err = FALSE)
), silent = TRUE))[["elapsed"]]
setTimeLimit()
if (inherits(fit, "try-error") && taken < most) stop(fit)
cat(sprintf('{"seconds": [%f], "finished": %d}\n', taken, !inherits(fit, "try-error")))
