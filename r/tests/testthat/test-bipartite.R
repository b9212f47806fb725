test_that("the paper's listing runs with one line added", {
  need_bipartite()
  printed <- run_r(quote({
    suppressMessages(library(bipartite))
    suppressMessages(library(quabimo))
    pdf(NULL)
    set.seed(1)
    mod <- computeModules(web = memmott1999, steps = 1E8)
    plotModuleWeb(mod)
    modn <- computeModules(memmott1999, steps = 1E6, deep = TRUE)
    nulls <- nullmodel(memmott1999, N = 100, method = "r2d")
    modules_nulls <- sapply(nulls, computeModules)
    like_nulls <- sapply(modules_nulls, function(x) x@likelihood)
    z <- (mod@likelihood - mean(like_nulls)) / sd(like_nulls)
    cz <- czvalues(mod)
    hubs <- names(which(cz$c > 0.625 & cz$z > 2.5))
    cat(sprintf("%.6f", c(mod@likelihood, modn@likelihood)), z > 38 && z < 58, hubs, "\n")
  }))
  expect_equal(trimws(utils::tail(printed, 1)), "0.304596 0.304596 TRUE Syritta.pipiens")
})

test_that("bipartite's functions take a saved result in an R that has not loaded quabimo", {
  need_bipartite()
  for (deep in c(FALSE, TRUE)) {
    mod <- computeModules(bipartite::small1976, deep = deep)
    expect_true(methods::validObject(mod))
    saveRDS(mod, file <- tempfile())
    printed <- run_r(bquote({
      suppressMessages(library(bipartite))
      pdf(NULL)
      mod <- readRDS(.(file))
      plotModuleWeb(mod)
      invisible(capture.output(printoutModuleInformation(mod), print(mod)))
      found <- list(czvalues(mod), listModuleInformation(mod), module2constraints(mod))
      saveRDS(found, .(file))
      cat(isNamespaceLoaded("quabimo"))
    }))
    expect_equal(utils::tail(printed, 1), "FALSE")
    found <- readRDS(file)
    table <- species_table(mod)
    expect_equal(unname(found[[1]]$c), table$c[table$level == "higher"])
    expect_equal(length(found[[2]][[2]]), max(table$module))
    expect_equal(length(found[[2]]) > 2, deep)
    expect_equal(unname(vapply(found[[3]], min, 0)), table$module)
  }
})

test_that("indices are bipartite's", {
  need_bipartite()
  web <- bipartite::motten1982
  theirs <- bipartite::networklevel(web, c("connectance", "H2", "NODF", "weighted NODF"))
  ours <- indices(web)[c("connectance", "nodf", "wnodf", "h2")]
  expect_equal(unname(ours), unname(theirs[c("connectance", "NODF", "weighted NODF", "H2")]))
})

test_that("bipartite's nulls can be tested, and its results searched again", {
  need_bipartite()
  nulls <- bipartite::nullmodel(bipartite::Safariland, 5)
  q <- vapply(nulls, function(null) computeModules(null)@likelihood, 0)
  expect_equal(null_test(bipartite::Safariland, nulls = nulls)$null_q, q)
  theirs <- bipartite::computeModules(meadow)
  expect_equal(computeModules(theirs)@originalWeb, theirs@originalWeb)
})

test_that("bipartite's results are taken wherever ours are", {
  need_bipartite()
  web <- bipartite::small1976
  theirs <- bipartite::computeModules(web)
  labels <- unlist(bipartite::module2constraints(theirs))
  table <- species_table(theirs)
  expect_equal(table$module, match(labels, unique(labels)))
  expect_equal(table$c[table$level == "higher"], unname(bipartite::czvalues(theirs)$c))
  expect_equal(sum(module_table(theirs)$q), theirs@likelihood)
  expect_equal(indices(theirs)[["q"]], theirs@likelihood)
  ours <- computeModules(web)
  found <- compare_modules(ours, theirs)
  expect_equal(found$q, c(first = ours@likelihood, second = theirs@likelihood))
  expect_output(print(found), sprintf("second: Q = %.6f", theirs@likelihood))
  expect_warning(test <- null_test(theirs, 5), "searched harder")
  expect_equal(test$observed, theirs@likelihood)
  expect_equal(certify(theirs)$best@likelihood, ours@likelihood)
  expect_match(readLines(report(theirs, tempfile(fileext = ".html"))), "given modules", all = FALSE)
  theirs@likelihood <- 0.9
  expect_warning(species_table(theirs), "says Q = 0.900000")
})

test_that("a web with no names and an empty row matches bipartite's result for it", {
  need_bipartite()
  theirs <- bipartite::computeModules(unname(meadow))
  found <- suppressMessages(compare_modules(computeModules(unname(meadow)), theirs))
  named <- compare_modules(computeModules(meadow), bipartite::computeModules(meadow))
  expect_equal(found$species$second, named$species$second)
})
