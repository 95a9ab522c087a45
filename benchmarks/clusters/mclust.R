# Mclust with its defaults. Arguments: the rows, rows to score (both as text), and the answer's file.
suppressMessages(library(mclust))
files <- commandArgs(trailingOnly = TRUE)
rows <- as.matrix(read.table(files[1]))
# Mclust starts from a random subset of a large table.
set.seed(0)
seconds <- sum(system.time(fit <- Mclust(rows, verbose = FALSE))[1:2])
density <- dens(as.matrix(read.table(files[2])), fit$modelName, fit$parameters, logarithm = TRUE)

cells <- subset(as.data.frame(as.table(fit$BIC[, ]), stringsAsFactors = FALSE), !is.na(Freq))
k <- as.integer(cells$Var1)
parameters <- mapply(nMclustParams, cells$Var2, ncol(rows), k)
loglik <- (cells$Freq + parameters * log(nrow(rows))) / 2

line <- function(...) paste(format(c(...), digits = 15), collapse = " ")
writeLines(c(
  paste(packageVersion("mclust"), seconds, fit$modelName, fit$G),
  line(fit$classification),
  line(density),
  paste(cells$Var2, k, format(loglik, digits = 15))
), files[3])
