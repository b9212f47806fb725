last_line <- function(process) trimws(utils::tail(process$read_all_output_lines(), 1))

test_that("an interrupt ends the work, and the next call is answered", {
  need_engine()
  run <- start_endless()
  run$process$interrupt()
  expect_equal(last_line(run$process), "interrupted 0.5")
  expect_true(has_ended(run$pid))
})

test_that("an engine that is killed in a call is an error, and is started again", {
  need_engine()
  run <- start_endless()
  tools::pskill(run$pid, tools::SIGKILL)
  expect_equal(last_line(run$process), "the engine stopped 0.5")
})

test_that("the engine ends when R is killed", {
  need_engine()
  run <- start_endless()
  tools::pskill(run$process$get_pid(), tools::SIGKILL)
  expect_true(has_ended(run$pid))
})

test_that("mclapply and parLapply are right, and leave no process", {
  need_engine()
  printed <- run_r(quote({
    suppressPackageStartupMessages(library(quabimo))
    webs <- lapply(2:7, diag)
    own <- engine_info()$pid
    work <- function(web) c(quabimo::computeModules(web)@likelihood, quabimo::engine_info()$pid)
    forked <- parallel::mclapply(webs, work, mc.cores = 2)
    cluster <- parallel::makeCluster(2)
    apart <- parallel::parLapply(cluster, webs, work)
    parallel::stopCluster(cluster)
    found <- do.call(rbind, c(forked, apart))
    stopifnot(all.equal(found[, 1], rep(1 - 1 / 2:7, 2)), engine_info()$pid == own)
    cat(unique(c(own, found[, 2])), sep = "\n")
  }))
  expect_length(printed, 5)
  for (pid in printed) expect_true(has_ended(pid))
})

test_that("names survive in any locale", {
  need_engine()
  code <- quote({
    suppressPackageStartupMessages(library(quabimo))
    utf8 <- intToUtf8(c(72, 252, 98, 34588, 128029))
    latin <- iconv(intToUtf8(c(233, 34, 92)), "UTF-8", "latin1")
    undeclared <- rawToChar(as.raw(c(0xc3, 0xb8)))
    web <- matrix(c(5, 0, 1, 0, 4, 1), 3, dimnames = list(c(utf8, latin, undeclared), c("a", "a")))
    mod <- computeModules(web)
    stopifnot(identical(species_table(mod)$species, unlist(dimnames(web))))
    theirs <- suppressMessages(compare_modules(mod, mod))$species$species
    cat(unlist(lapply(theirs[1:3], utf8ToInt)))
  })
  for (locale in c("C", "C.UTF-8")) {
    printed <- run_r(code, LC_ALL = locale)
    expect_equal(utils::tail(printed, 1), "72 252 98 34588 128029 233 34 92 248")
  }
})

test_that("a web larger than a pipe crosses both ways", {
  need_engine()
  web <- rugged(300, 900)
  expect_equal(rowSums(null_webs(web, 1)[[1]]), rowSums(web), ignore_attr = TRUE)
})

test_that("a missing engine says what to run", {
  code <- quote(cat(tryCatch(quabimo::computeModules(diag(2)), error = conditionMessage)))
  for (python in c("", file.path(tempdir(), "no python"), file.path(R.home("bin"), "Rscript"))) {
    printed <- run_r(code, QUABIMO_PYTHON = python, R_USER_DATA_DIR = tempfile())
    expect_match(printed[1], "install_engine()", fixed = TRUE)
  }
  expect_error(find_python(file.path(R.home("bin"), "Rscript")), "python.org")
})

test_that("versions that do not fit are refused", {
  need_engine()
  printed <- run_r(quote({
    utils::assignInNamespace("protocol", 0L, "quabimo")
    cat(tryCatch(quabimo::computeModules(diag(2)), error = conditionMessage))
  }))
  expect_match(printed, "does not fit")
  expect_equal(engine_info()$engine, engine_info()$package)
})

test_that("the engine comes from the commit that the package came from", {
  github <- list(RemoteType = "github", RemoteHost = "api.example.org", RemoteSha = "abc")
  github <- c(github, RemoteUsername = "lab", RemoteRepo = "q")
  expect_equal(own_source(github), "https://example.org/lab/q/archive/abc.zip")
  git <- list(RemoteType = "xgit", RemoteUrl = "git@example.org:lab/q.git", RemoteSha = "abc")
  expect_equal(own_source(git), "git+ssh://git@example.org/lab/q.git@abc")
  cran <- list(Repository = "CRAN", Version = "1.2.3")
  expect_equal(requirement(NULL, "[cuda12]", cran), "quabimo-gpu[cuda12]==1.2.3")
  expect_equal(requirement("https://a.org/q.zip", "", cran), "quabimo-gpu @ https://a.org/q.zip")
})

test_that("Python gets the user's library folders, and not those that R adds", {
  before <- Sys.getenv("LD_LIBRARY_PATH")
  on.exit(Sys.setenv(LD_LIBRARY_PATH = before))
  Sys.setenv(LD_LIBRARY_PATH = "/usr/lib/x86_64-linux-gnu:/opt/cuda/lib64:/usr/local/lib")
  expect_equal(python_variables()[["LD_LIBRARY_PATH"]], "/opt/cuda/lib64")
})
