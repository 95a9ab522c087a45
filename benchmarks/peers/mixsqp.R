# Arguments: a file of doubles in row order, its rows, its columns, and the file for the answer.
arguments <- commandArgs(trailingOnly = TRUE)
rows <- as.numeric(arguments[2])
columns <- as.numeric(arguments[3])
likelihoods <- matrix(readBin(arguments[1], "double", rows * columns), rows, columns, byrow = TRUE)

library(mixsqp)
set.seed(1)
timing <- system.time(fit <- mixsqp(likelihoods, control = list(verbose = FALSE)))

version <- packageDescription("mixsqp")$Version
writeLines(c(version, sprintf("%.17g", c(timing[["elapsed"]], fit$x))), arguments[4])
