meadow <- rbind(
  ivy = c(bee = 9, fly = 4, moth = 1, ant = 0, wasp = 0, none = 0),
  oak = c(3, 8, 2, 0, 1, 0),
  fern = 0,
  sage = c(0, 1, 0, 6, 2, 0),
  mint = c(0, 0, 0, 1, 7, 0)
)

rugged <- function(rows = 60, cols = 150) {
  matrix((seq_len(rows * cols)^2 * 7919) %% 10007 %% 4, rows)
}

# Barber's Q from a moduleWeb's slots, by its definition.
plain_q <- function(mod) {
  web <- mod@originalWeb / sum(mod@originalWeb)
  gains <- web - outer(rowSums(web), colSums(web))
  top <- mod@modules[mod@modules[, 1] == 1, -(1:2), drop = FALSE] > 0
  rows <- seq_len(nrow(web))
  sum(apply(top, 1, function(members) sum(gains[members[rows], members[-rows]])))
}

need <- function(what, present) {
  if (!present && !nzchar(Sys.getenv("CI"))) testthat::skip(paste("needs", what))
  stopifnot(present)
}

need_engine <- function() need("the engine", has_engine())

need_bipartite <- function() {
  need_engine()
  need("bipartite", requireNamespace("bipartite", quietly = TRUE))
}

# Starts R code in a new process.
start_r <- function(code, ...) {
  script <- tempfile(fileext = ".R")
  writeLines(deparse(code), script)
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  processx::process$new(
    file.path(R.home("bin"), "Rscript"), script,
    stdout = "|", stderr = "2>&1", env = c("current", R_LIBS = libraries, R_TESTS = "", ...)
  )
}

run_r <- function(code, ...) {
  process <- start_r(code, ...)
  lines <- process$read_all_output_lines()
  process$wait()
  testthat::expect_equal(process$get_exit_status(), 0, info = paste(lines, collapse = "\n"))
  lines
}

next_line <- function(process) {
  while (process$is_incomplete_output()) {
    process$poll_io(1000)
    line <- process$read_output_lines(1)
    if (length(line)) {
      return(trimws(line))
    }
  }
}

has_ended <- function(pid) {
  for (attempt in 1:200) {
    status <- tryCatch(ps::ps_status(ps::ps_handle(as.integer(pid))), error = function(e) "zombie")
    if (status == "zombie") {
      return(TRUE)
    }
    Sys.sleep(0.05)
  }
  FALSE
}

# Prints its engine's process number, starts a search without end, and then does one more.
endless <- quote({
  suppressPackageStartupMessages(library(quabimo))
  cat(engine_info()$pid, "\n")
  web <- matrix((seq_len(9000)^2 * 7919) %% 10007 %% 4, 60)
  options(quabimo.progress = TRUE)
  ended <- tryCatch(
    withCallingHandlers(
      computeModules(web, effort = 1e6),
      message = function(m) {
        if (grepl("best Q", conditionMessage(m))) cat("working\n")
        invokeRestart("muffleMessage")
      }
    ),
    interrupt = function(condition) "interrupted",
    quabimo_error = conditionMessage
  )
  cat(substr(ended, 1, 18), computeModules(diag(2))@likelihood, "\n")
})

start_endless <- function() {
  process <- start_r(endless)
  pid <- as.integer(next_line(process))
  testthat::expect_equal(next_line(process), "working")
  list(process = process, pid = pid)
}

# Code for a new R, in which `ours` tells whose search gave a result.
after_set_up <- function(code, ...) {
  lines <- run_r(bquote({
    web <- .(meadow)
    ours <- function(mod) !is.null(attr(mod, "quabimo"))
    .(substitute(code))
  }), ...)
  trimws(lines)
}
