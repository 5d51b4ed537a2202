# Times glmnet's path or its cross-validation, for bench/harness/servers.py. A request is a folder, and perhaps a threshold.

suppressMessages(library(glmnet))

read_array <- function(folder, name, type = "double", size = 8) {
  file <- file.path(folder, name)
  if (file.exists(file)) readBin(file, type, file.size(file) / size, size, endian = "little")
}

read_matrix <- function(folder, rows) {
  values <- read_array(folder, "values")
  starts <- read_array(folder, "indptr", "integer", 4)
  if (is.null(starts)) return(matrix(values, rows))
  indices <- read_array(folder, "indices", "integer", 4)
  sparseMatrix(indices, p = starts, x = values, dims = c(rows, length(starts) - 1), index1 = FALSE)
}

loss_arguments <- function(loss, parameter, b) {
  if (is.na(loss)) return(list(y = b[, 1], intercept = FALSE))
  switch(loss,
    squared = list(y = b, family = "mgaussian"),
    logistic = list(y = factor(b), family = "binomial"),
    multinomial = list(y = factor(b), family = "multinomial"),
    poisson = list(y = b[, 1], family = "poisson"),
    gamma = list(y = b[, 1], family = Gamma("log")),
    tweedie = list(y = b[, 1], family = statmod::tweedie(as.numeric(parameter), link.power = 0)),
    cox = list(y = do.call(survival::Surv, unname(as.data.frame(b))), family = "cox", cox.ties = parameter)
  )
}

read_problem <- function(folder) {
  words <- scan(file.path(folder, "loss"), "", quiet = TRUE)
  rows <- as.integer(words[1])
  arguments <- c(
    list(x = read_matrix(folder, rows), lambda = read_array(folder, "lams") / rows, standardize = FALSE),
    list(offset = read_array(folder, "offset")),
    loss_arguments(words[2], words[3], matrix(read_array(folder, "b"), rows))
  )
  folds <- file.path(folder, "folds")
  if (file.exists(folds)) {
    arguments <- c(arguments, list(foldid = (seq_len(rows) - 1) %% scan(folds, quiet = TRUE) + 1, keep = TRUE))
  }
  list(folder = folder, has_loss = !is.na(words[2]), arguments = arguments, validates = file.exists(folds))
}

# A column for each lam. A path that glmnet gives up on keeps its last answer.
answers <- function(fit, problem) {
  layers <- if (is.list(fit$beta)) fit$beta else list(fit$beta)
  intercepts <- matrix(if (is.null(fit$a0)) 0 else fit$a0, length(layers), ncol(layers[[1]]))
  parts <- lapply(seq_along(layers), function(k) rbind(if (problem$has_loss) intercepts[k, ], as.matrix(layers[[k]])))
  do.call(rbind, parts)[, pmin(seq_along(problem$arguments$lambda), ncol(intercepts))]
}

# The mean held-out log-loss at each lam, without the clipping of cv.glmnet's own.
log_losses <- function(fit, problem) {
  y <- as.integer(problem$arguments$y)
  scores <- fit$fit.preval
  losses <- apply(scores, length(dim(scores)), function(eta) {
    if (!is.matrix(eta)) eta <- cbind(0, eta)
    mean(log(rowSums(exp(eta))) - eta[cbind(seq_along(y), y)])
  })
  losses[pmin(seq_along(problem$arguments$lambda), length(losses))]
}

cat("glmnet ", format(packageVersion("glmnet")), "\n", sep = "")
requests <- file("stdin", "r")
problem <- list(folder = "")
while (length(line <- readLines(requests, 1))) {
  request <- strsplit(line, "\t")[[1]]
  if (request[1] != problem$folder) problem <- read_problem(request[1])
  threshold <- as.numeric(request[2])
  # A family that is an object has an outer tolerance too, which is ten times the threshold by default.
  exact <- list(thresh = threshold, epsnr = 10 * threshold, fdev = 0, devmax = 1, maxit = 1e7, mxitnr = 1000)
  control <- if (is.na(threshold)) list() else exact
  started <- Sys.time()
  fit <- suppressWarnings(with(problem$arguments, do.call(if (problem$validates) "cv.glmnet" else "glmnet", c(
    sapply(names(problem$arguments), as.name), list(control = control)
  ))))
  seconds <- as.numeric(Sys.time() - started, units = "secs")
  writeBin(as.vector((if (problem$validates) log_losses else answers)(fit, problem)), file.path(problem$folder, "x"), endian = "little")
  cat(seconds, "\n")
}
