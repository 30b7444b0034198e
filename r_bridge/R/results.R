#' Read a result
#'
#' A result prints as a table that explains itself, and survives [saveRDS()].
#'
#' Each effect is a data frame with one row for each subset: `$first`, `$total`,
#' `$independent_first`, `$independent_total`, `$interaction`, `$shapley` and `$pme`. Asking for one
#' that was not estimated says which argument would have given it. Further fields are `$n_runs`,
#' `$seed`, `$outputs`, `$grid`, `$converged`, `$dropped_rows`, `$emulator`, `$unexplained`,
#' [`$distribution`][response], and `$failures`: `NULL`, or a result for "this run failed".
#'
#' @param x,object,result A result.
#' @param row.names,optional,... Ignored.
#' @param pointwise Whether to give rows for each output and grid point, instead of their aggregate.
#' @param subset A subset's label, or its names in any order.
#' @param effect The name of an effect, such as `"first"`. For `covariance()`, `"output"` gives the
#'   denominator of the indices.
#' @return `as.data.frame()` has the columns subset, effect, value, stderr, low and high.
#'   `summary()` has a row of values for each subset, by size and then by influence. `estimate()` is
#'   a named vector, and `covariance()` the matrix between the outputs that is behind an index.
#' @examples
#' law <- dirichlet(c(a = 1, b = 2, c = 3), slack_alpha = 1)
#' result <- analyze(function(x) x[, "a"] - x[, "b"], law, n = 512, subsets = "all")
#' summary(result)
#' result$shapley
#' estimate(result, c("b", "a"), "total")
#' head(as.data.frame(result))
#' @name dgsi_result
NULL

check_result <- function(result) check_class(result, "result", "analyze()")

# nolint start: object_name_linter.
#' @rdname dgsi_result
#' @export
as.data.frame.dgsi_result <- function(x, row.names = NULL, optional = FALSE, ...,
                                      pointwise = FALSE) {
  if (pointwise) invoke(x, ".pointwise_records") else part(x, "frame")
}
# nolint end

#' @rdname dgsi_result
#' @export
summary.dgsi_result <- function(object, ...) {
  frame <- as.data.frame(object)
  wide <- data.frame(subset = unique(frame$subset))
  for (effect in unique(frame$effect)) {
    rows <- frame[frame$effect == effect, ]
    wide[[effect]] <- rows$value[match(wide$subset, rows$subset)]
  }
  influence <- wide[[if ("total" %in% names(wide)) "total" else 2]]
  wide <- wide[order(subset_sizes(wide$subset), -influence), ]
  row.names(wide) <- NULL
  structure(wide, class = c("dgsi_summary", "data.frame"), error = max(frame$high - frame$value))
}

subset_sizes <- function(labels) lengths(strsplit(labels, ":", fixed = TRUE))

#' @export
print.dgsi_summary <- function(x, ...) {
  shown <- lapply(x, function(column) {
    if (is.numeric(column)) ifelse(is.na(column), "", format(round(column, 3))) else column
  })
  print(list2DF(shown), row.names = FALSE)
  writeLines(sprintf("The widest interval reaches %.2g to each side.", attr(x, "error")))
  invisible(x)
}

#' @rdname dgsi_result
#' @export
estimate <- function(result, subset, effect = "first") {
  unlist(invoke(check_result(result), ".estimate", list(effect, subset)))
}

#' @rdname dgsi_result
#' @export
covariance <- function(result, subset, effect) {
  matrix <- invoke(check_result(result), "covariance", options = forwarded("result"))
  if (nrow(matrix) == length(result$outputs)) dimnames(matrix) <- rep(list(result$outputs), 2)
  matrix
}

#' Other readings of the same runs
#'
#' With several outputs, or along a grid, a result aggregates by the trace of the covariances.
#'
#' @param result A result.
#' @param name_or_position An output's name, or its position from 1.
#' @param effect The name of an effect, such as `"first"`.
#' @param position One of the values in the grid; for a field, a coordinate for each dimension.
#' @param ... The same by name, as in `at(result, dim_0 = 0, dim_1 = 2)`. As in Python, the
#'   dimensions of a plain array, and its cells, are numbered from 0.
#' @return `frobenius()` returns the result under the Frobenius norm, `output()` that for one
#'   output, and `at()` that at one point of the grid. `pointwise()` returns a data frame of one
#'   effect, for each output and grid point. `to_xarray()` returns all the effects as the arrays
#'   `value`, `stderr`, `low` and `high`, by subset, effect and the output's own dimensions.
#' @examples
#' law <- list(a = marginal("normal"), b = marginal("normal"))
#' two <- analyze(function(x) list(sum = rowSums(x), first = x[, "a"]), law, n = 256)
#' output(two, "sum")$first
#' frobenius(two)$first
#'
#' times <- 1:5
#' line <- analyze(function(x) x[, "a"] + outer(x[, "b"], times), law, n = 256, grid = times)
#' at(line, 2)$total
#' pointwise(line, "total")
#' @export
output <- function(result, name_or_position) {
  if (is.numeric(name_or_position)) {
    names <- check_result(result)$outputs
    if (!isTRUE(name_or_position %in% seq_along(names))) {
      abort(sprintf("the output's position must be a whole number from 1 to %d", length(names)))
    }
    name_or_position <- names[name_or_position]
  }
  invoke(check_result(result), "output", list(name_or_position))
}

#' @rdname output
#' @export
frobenius <- function(result) invoke(check_result(result), "frobenius")

#' @rdname output
#' @export
at <- function(result, position = NULL, ...) {
  if (length(position) > 1) position <- as.list(position)
  invoke(check_result(result), "at", list(position), options = list(...))
}

#' @rdname output
#' @export
pointwise <- function(result, effect) {
  invoke(check_result(result), ".pointwise_records", list(effect))
}

#' @rdname output
#' @export
to_xarray <- function(result) {
  cube <- invoke(check_result(result), ".cube")
  lapply(cube$arrays, `dimnames<-`, cube$dimnames)
}

#' What the output does
#'
#' `result$distribution` is the distribution of one output; its `$mean` and `$sd` are estimates.
#' `response()` gives the output's mean given one input, with the other inputs following their
#' conditional law. Neither needs further runs.
#'
#' @param result A result. With several outputs, choose one with [output()].
#' @param name An input.
#' @param x,distribution A result's `$distribution`.
#' @param probs Probabilities between 0 and 1.
#' @param above,below A threshold, or one of each. Both comparisons are strict.
#' @param ... Ignored.
#' @return An estimate is a list of `value`, `stderr`, `low` and `high`. For a functional output or
#'   a field, each has the output's shape. `quantile()` adds a last dimension for several `probs`.
#'   `response()` returns a data frame with those columns, the input's value or label `x`, and the
#'   probability `weight` that each row stands for.
#' @examples
#' law <- gaussian_copula(list(a = marginal("normal"), b = marginal("normal")), 0.5)
#' result <- analyze(rowSums, law, n = 1024)
#' result$distribution
#' quantile(result$distribution, c(0.05, 0.95))$value
#' probability(result$distribution, above = 3)
#' head(response(result, "a"))
#' @export
response <- function(result, name) invoke(check_result(result), ".response", list(name))

#' @rdname response
#' @export
quantile.dgsi_distribution <- function(x, probs = c(0.05, 0.5, 0.95), ...) {
  each <- lapply(unname(probs), function(p) invoke(x, "quantile", list(p)))
  if (length(each) == 1) {
    return(each[[1]])
  }
  parts <- stats::setNames(nm = c("value", "stderr", "low", "high"))
  lapply(parts, function(part) simplify2array(lapply(each, `[[`, part)))
}

#' @rdname response
#' @export
probability <- function(distribution, above = NULL, below = NULL) {
  check_class(distribution, "distribution", "result$distribution")
  invoke(distribution, "probability", options = forwarded("distribution"))
}

#' Find the inputs that can be fixed
#'
#' An input is judged by the upper end of its interval. Inputs that can each be fixed alone may not
#' be fixable together: a warning says when that was not checked.
#'
#' @param result A result.
#' @param threshold The share of the variance below which an input does not matter.
#' @param x A screening.
#' @param row.names,optional,... Ignored.
#' @return A screening, which prints its findings. `$constant` and `$function_of_rest` name the
#'   inputs that can be fixed in each way, `$fixable` both, for [fix_inputs()], and `$keep` and
#'   `$undecided` the others. `as.data.frame()` gives the verdicts with their indices.
#' @examples
#' law <- inputs(a = marginal("normal"), b = marginal("normal"))
#' screening <- screen_inputs(analyze(function(x) x[, "a"] + x[, "b"] / 100, law, n = 256))
#' screening
#' fix_inputs(law, screening$fixable)
#' @export
screen_inputs <- function(result, threshold = 0.01) {
  invoke(check_result(result), "screen", options = forwarded("result"))
}

# nolint start: object_name_linter.
#' @rdname screen_inputs
#' @export
as.data.frame.dgsi_screening <- function(x, row.names = NULL, optional = FALSE, ...) {
  invoke(x, ".screening_records")
}
# nolint end

#' Write a result to a file
#'
#' `save_result()` writes a file that `load_result()`, Python and the command line all read.
#' `report()` writes one self-contained HTML page; its figures need matplotlib in Python.
#'
#' @param path The file.
#' @param above,below The report then gives the probability of an output above the one, below the
#'   other, or between the two.
#' @inheritParams screen_inputs
#' @return The result; invisibly, unless it was loaded.
#' @examples
#' result <- analyze(rowSums, list(a = marginal("normal"), b = marginal("uniform")), n = 256)
#' file <- tempfile(fileext = ".dgsi")
#' save_result(result, file)
#' load_result(file)
#' report(result, tempfile(fileext = ".html"))
#' @export
save_result <- function(result, path) {
  invoke(check_result(result), "save", options = forwarded("result"))
  invisible(result)
}

#' @rdname save_result
#' @export
load_result <- function(path) invoke(NULL, "load", options = forwarded())

#' @rdname save_result
#' @export
report <- function(result, path, threshold = 0.01, above = NULL, below = NULL) {
  invoke(check_result(result), "report", options = forwarded("result"))
  invisible(result)
}
