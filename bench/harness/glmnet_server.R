# Times glmnet's path at its default accuracy, for bench/harness/servers.py.

suppressMessages(library(glmnet))

read_array <- function(folder, name, type = "double", size = 8) {
  file <- file.path(folder, name)
  readBin(file, type, file.size(file) / size, size, endian = "little")
}

read_problem <- function(folder) {
  b <- read_array(folder, "b")
  values <- read_array(folder, "values")
  if (file.exists(file.path(folder, "indptr"))) {
    starts <- read_array(folder, "indptr", "integer", 4)
    A <- sparseMatrix(
      read_array(folder, "indices", "integer", 4), p = starts, x = values,
      dims = c(length(b), length(starts) - 1), index1 = FALSE
    )
  } else {
    A <- matrix(values, length(b))
  }
  list(folder = folder, A = A, b = b, lams = read_array(folder, "lams"))
}

cat("glmnet ", format(packageVersion("glmnet")), "\n", sep = "")
requests <- file("stdin", "r")
problem <- list(folder = "")
while (length(folder <- readLines(requests, 1))) {
  if (folder != problem$folder) problem <- read_problem(folder)
  started <- Sys.time()
  fit <- with(problem, glmnet(A, b, lambda = lams / length(b), standardize = FALSE, intercept = FALSE))
  seconds <- as.numeric(Sys.time() - started, units = "secs")
  # A path that glmnet gives up on keeps its last answer.
  x <- as.matrix(fit$beta)[, pmin(seq_along(problem$lams), ncol(fit$beta))]
  writeBin(as.vector(x), file.path(folder, "x"), endian = "little")
  cat(seconds, "\n")
}
