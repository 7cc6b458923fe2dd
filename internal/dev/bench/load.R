suppressMessages({library(glmnet); library(Matrix)})

# load returns x and y from a LIBSVM file, or from a CSV file whose first column is the target.
load <- function(path) {
  if (endsWith(path, ".csv")) {
    table <- read.csv(path)
    return(list(x = as.matrix(table[, -1]) + 0, y = table[[1]]))
  }
  spaced <- tempfile()
  system2("tr", c(":", "' '"), stdin = path, stdout = spaced)
  counts <- count.fields(spaced)
  numbers <- scan(spaced, quiet = TRUE)
  firsts <- cumsum(counts) - counts + 1
  pairs <- numbers[-firsts]
  x <- sparseMatrix(i = rep(seq_along(counts), (counts - 1) / 2), j = pairs[c(TRUE, FALSE)], x = pairs[c(FALSE, TRUE)])
  if (nnzero(x) > 0.5 * prod(dim(x))) x <- as.matrix(x)
  list(x = x, y = numbers[firsts])
}
