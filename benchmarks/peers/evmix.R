# A kernel density with a GPD tail, by evmix's maximum likelihood over five thresholds.
# It gives one estimate, and no posterior. Argument: the claims file.
suppressMessages(library(evmix))
amounts <- read.csv(commandArgs(trailingOnly = TRUE)[1])$amount
thresholds <- quantile(amounts, c(0.6, 0.8, 0.9, 0.95, 0.98))
taken <- system.time(suppressWarnings(
  fkdengpd(amounts, phiu = FALSE, useq = thresholds, fixedu = TRUE, std.err = FALSE)
))[["elapsed"]]
cat(sprintf('{"seconds": [%f]}\n', taken))
