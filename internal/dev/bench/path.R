# Times glmnet, or cv.glmnet, at its default threshold on the given values of lambda. It prints
# wall seconds, CPU seconds, how many values it solved for, and its objective at the last of those.
args <- commandArgs(TRUE)
data <- load(args[1]); family <- args[2]; standardize <- args[3] == "true"
folds <- as.integer(args[4]); runs <- as.integer(args[5]); lambda <- as.numeric(args[-(1:5)])
x <- data$x; y <- if (family == "gaussian") data$y else factor(data$y)

solve <- function() {
  set.seed(1)
  if (folds == 0) return(glmnet(x, y, family = family, lambda = lambda, standardize = standardize))
  cv.glmnet(x, y, family = family, lambda = lambda, standardize = standardize, nfolds = folds)$glmnet.fit
}
# A solve that takes this many seconds is not repeated.
long <- 10
times <- NULL
for (run in seq_len(runs)) {
  times <- cbind(times, system.time(fit <- solve()))
  if (times[3, run] > long) break
}

last <- length(fit$lambda)
w <- if (family == "multinomial") sapply(fit$beta, function(b) b[, last]) else as.matrix(fit$beta[, last])
z <- sweep(as.matrix(x %*% w), 2, if (family == "multinomial") fit$a0[, last] else fit$a0[last], "+")
if (family == "binomial") z <- cbind(0, z)
loss <- if (family == "gaussian") mean((y - z)^2) / 2 else mean(log(rowSums(exp(z))) - z[cbind(seq_along(y), as.integer(y))])
scale <- if (standardize) sqrt(colMeans(x^2) - colMeans(x)^2) else 1
cat(median(times[3, ]), median(times[1, ] + times[2, ]), last, format(loss + fit$lambda[last] * sum(abs(w * scale)), digits = 15), "\n")
