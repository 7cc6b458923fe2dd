# Times glmnet's solve at the loosest threshold that is accurate enough, for one
# lambda and for a short path down to it, and prints the faster of the two:
# threshold, relative error, wall seconds, CPU seconds.
args <- commandArgs(TRUE)
family <- args[2]; l1 <- as.numeric(args[3]); l2 <- as.numeric(args[4]); intercept <- args[5] == "true"
optimum <- as.numeric(args[6]); accuracy <- as.numeric(args[7]); runs <- as.integer(args[8])

data <- load(args[1]); x <- data$x; y <- data$y

solve <- function(lambda, thresh) {
  glmnet(x, y, family = family, alpha = l1 / (l1 + l2), lambda = lambda, standardize = FALSE,
         intercept = intercept, thresh = thresh, maxit = 1e7)
}
error <- function(fit) {
  last <- length(fit$lambda)
  w <- as.vector(fit$beta[, last])
  z <- as.vector(x %*% w) + fit$a0[last]
  loss <- if (family == "binomial") mean(log1p(exp(-y * z))) else mean((y - z)^2) / 2
  (loss + l1 * sum(abs(w)) + l2 / 2 * sum(w^2)) / optimum - 1
}

best <- NULL
for (lambda in list(l1 + l2, (l1 + l2) * 2^(4:0))) {
  for (thresh in signif(10^-seq(2, 14, by = 0.5), 1)) {
    excess <- error(solve(lambda, thresh))
    if (excess <= accuracy) {
      times <- replicate(runs, system.time(solve(lambda, thresh)))
      row <- c(thresh, excess, median(times[3, ]), median(times[1, ] + times[2, ]))
      if (is.null(best) || row[3] < best[3]) best <- row
      break
    }
  }
}
cat(best, "\n")
