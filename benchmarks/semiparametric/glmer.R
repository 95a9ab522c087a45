# Rscript glmer.R ROWS.csv: the processor seconds of one call of glmer, and its coefficients.
suppressMessages(library(lme4))
rows <- read.csv(commandArgs(trailingOnly = TRUE)[1])
formula <- reformulate(c(setdiff(names(rows), c("y", "unit")), "(1 | unit)"), "y")
seconds <- system.time(fit <- glmer(formula, rows, binomial))
cat(sum(seconds[1:2]), fixef(fit)[-1], "\n")
