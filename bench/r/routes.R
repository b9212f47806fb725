# The mean z of webs with no structure, by each route to a search after take_over(). It should be 0.
# Rscript bench/r/routes.R [webs] [nulls for each] [routes to take]
suppressMessages(library(bipartite))
quabimo::take_over()
sizes <- c(100, 12, 7)
sizes[seq_along(commandArgs(TRUE))] <- as.integer(commandArgs(TRUE))

workers <- parallel::makeCluster(1)
plain <- function(web) bipartite::computeModules(web)@likelihood
each <- function(find) function(webs) vapply(webs, find, 0)
routes <- list(
  "computeModules" = each(plain),
  "metaComputeModules" = each(function(web) metaComputeModules(web, N = 2)@likelihood),
  "networklevel" = each(function(web) networklevel(web, "modularity")),
  "DIRT_LPA_wb_plus" = each(function(web) DIRT_LPA_wb_plus(web)$modularity),
  "LPA_wb_plus" = each(function(web) LPA_wb_plus(web)$modularity),
  "parLapply" = function(webs) unlist(parallel::parLapply(workers, webs, plain)),
  "mclapply" = function(webs) unlist(parallel::mclapply(webs, plain, mc.cores = 2))
)

# Each web is a draw of the model that makes its nulls.
set.seed(1)
draws <- replicate(sizes[1], simplify = FALSE, {
  nullmodel(empty(matrix(rpois(300, 0.6), 15)), 1 + sizes[2], "r2dtable")
})
webs <- lapply(draws, `[[`, 1)
nulls <- unlist(lapply(draws, `[`, -1), recursive = FALSE)
mean_z <- function(q, null_q) {
  null_q <- matrix(null_q, sizes[2])
  mean((q - colMeans(null_q)) / apply(null_q, 2, stats::sd))
}

plain_q <- routes[[1]](webs)
plain_null_q <- routes[[1]](nulls)
own_z <- mean_z(plain_q, plain_null_q)
cat("| route | mean z, for the webs | for their nulls |\n| --- | --- | --- |\n")
cat(sprintf("| %s | %.3f | %.3f |\n", names(routes)[1], own_z, own_z))
for (name in utils::head(names(routes), sizes[3])[-1]) {
  z <- c(mean_z(routes[[name]](webs), plain_null_q), mean_z(plain_q, routes[[name]](nulls)))
  cat(sprintf("| %s | %.3f | %.3f |\n", name, z[1], z[2]))
}
parallel::stopCluster(workers)
