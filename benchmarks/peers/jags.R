# Types and years on the Danish claims over 10, under largeloss's default priors.
# JAGS is spared the claims under the threshold, which largeloss also fits.
# Arguments: the claims file, and a file for the draws.
suppressMessages(library(rjags))
files <- commandArgs(trailingOnly = TRUE)
all <- read.csv(files[1])
large <- all[all$amount > 10, ]
type <- as.integer(factor(large$type))
counts <- unclass(table(type, substr(large$date, 1, 4)))
text <- "model {
  rate_centre ~ dnorm(log_rate, 0.25); sigma_centre ~ dnorm(log_median, 0.25)
  xi_centre ~ dnorm(0.5, 4) T(-1, )
  rate_sd ~ dnorm(0, 1 / 2.25) T(0, ); sigma_sd ~ dnorm(0, 4) T(0, )
  xi_sd ~ dnorm(0, 1 / 0.0225) T(0, ); year_sd ~ dnorm(0, 4) T(0, )
  unit ~ dbeta(2, 2); rho <- 2 * unit - 1
  for (t in 1:years) { e[t] ~ dnorm(0, 1) }
  effect[1] <- year_sd * e[1]
  for (t in 2:years) { effect[t] <- rho * effect[t - 1] + year_sd * sqrt(1 - rho^2) * e[t] }
  for (j in 1:types) {
    level[j] ~ dnorm(rate_centre, 1 / rate_sd^2); rate[j] <- exp(level[j])
    a[j] ~ dnorm(0, 1); sigma[j] <- exp(sigma_centre + sigma_sd * a[j])
    b[j] ~ dnorm(0, 1); xi[j] <- xi_centre + xi_sd * b[j]
    for (t in 1:years) { counts[j, t] ~ dpois(rate[j] * exp(effect[t])) }
  }
  for (i in 1:n) {
    zeros[i] ~ dpois(100 + log(sigma[type[i]]) +
      (1 + 1 / xi[type[i]]) * log(max(1e-300, 1 + xi[type[i]] * excess[i] / sigma[type[i]])))
  }
}"
data <- list(
  counts = counts, types = nrow(counts), years = ncol(counts), n = nrow(large), type = type,
  excess = large$amount - 10, zeros = rep(0, nrow(large)),
  log_rate = log(mean(counts)), log_median = log(median(large$amount - 10))
)
starts <- lapply(1:4, function(chain) {
  list(.RNG.name = "base::Mersenne-Twister", .RNG.seed = chain, xi_centre = 0.5)
})
taken <- system.time({
  model <- jags.model(textConnection(text), data, starts, 4, n.adapt = 1000, quiet = TRUE)
  kept <- c("rate", "sigma", "xi", "rho", "year_sd")
  draws <- coda.samples(model, kept, 5000, progress.bar = "none")
})[["elapsed"]]
write.csv(as.matrix(draws), files[2], row.names = FALSE)
cat(sprintf('{"seconds": [%f], "chains": 4}\n', taken))
