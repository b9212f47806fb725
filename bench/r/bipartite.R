# Beside the real bipartite, from R, in the same run:
# Rscript bench/r/bipartite.R [runs for each web] [most cells of a web]
suppressMessages({
  library(bipartite)
  library(quabimo)
})
runs <- as.integer(c(commandArgs(TRUE), 3)[1])
most_cells <- if (length(commandArgs(TRUE)) > 1) as.numeric(commandArgs(TRUE)[2]) else Inf
classic <- c(
  "barrett1987", "bezerra2009", "elberling1999", "inouye1988", "junker2013", "kato1990",
  "kevan1970", "memmott1999", "mosquin1967", "motten1982", "olesen2002aigrettes",
  "olesen2002flores", "olito2015", "ollerton2003", "Safariland", "schemske1978", "small1976",
  "vazarr", "vazcer", "vazllao", "vazmasc", "vazmasnc", "vazquec", "vazquenc"
)
classic <- Filter(function(name) length(get(name)) <= most_cells, classic)
timed <- function(work) {
  start <- Sys.time()
  list(value = work, seconds = as.numeric(Sys.time() - start, units = "secs"))
}
row <- function(...) cat("|", paste(c(...), collapse = " | "), "|\n")
ours <- function(web) quabimo::computeModules(web, threads = 1)

set.seed(1)
invisible(null_test(Safariland, 50, indices = TRUE))
row("web", "bipartite: median Q", "seconds", "quabimo: median Q", "seconds", "gain")
row(rep("---", 6))
results <- vapply(classic, function(name) {
  both <- lapply(list(bipartite::computeModules, ours), function(find) {
    # One run of bipartite on the largest webs is minutes.
    times <- if (length(get(name)) > 10000) 1 else runs
    run <- timed(stats::median(replicate(times, find(get(name))@likelihood)))
    c(run$value, run$seconds / times)
  })
  figures <- c(unlist(both), both[[1]][2] / both[[2]][2])
  row(name, sprintf(c("%.6f", "%.3g", "%.6f", "%.2g", "%.0fx"), figures))
  figures
}, numeric(5))
cat(sprintf(
  "\nQ is higher on %d webs and lower on %d; the gain is %.0fx in the geometric mean\n",
  sum(results[3, ] > results[1, ] + 1e-9), sum(results[3, ] < results[1, ] - 1e-9),
  exp(mean(log(results[5, ])))
))

nulls <- nullmodel(memmott1999, 100)
each <- function(find, webs) 1000 * timed(lapply(webs, find))$seconds / length(webs)
cat(sprintf(
  "a null of memmott1999: bipartite %.0f ms, quabimo %.1f ms on one thread\n",
  each(bipartite::computeModules, nulls[1:10]), each(ours, nulls)
))
cat(sprintf(
  "a call that stops at its first partition: %.2f ms\n",
  each(function(web) quabimo::computeModules(web, threads = 1, target_q = 0), rep(nulls, 5))
))

for (name in c("memmott1999", "kato1990")) {
  mod <- ours(get(name))
  nulls <- null_webs(mod@originalWeb, if (name == "kato1990") 3 else 30, seed = 1)
  constraints <- module2constraints(mod)
  theirs <- each(function(null) {
    H2fun(null)
    networklevel(null, "connectance")
    nest.smdm(null, constraints)
    nest.smdm(null, constraints, weighted = TRUE, decreasing = "fill")
    nest.smdm(null, constraints, weighted = TRUE, decreasing = "abund")
  }, nulls)
  # Through the pipe, one by one; within a null test they cost far less.
  cat(sprintf(
    "the indices of a null of %s: bipartite %.0f ms, quabimo %.1f ms\n",
    name, theirs, each(indices, rep(nulls, 10))
  ))
}
