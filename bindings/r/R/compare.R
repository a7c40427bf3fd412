#' Compare runs
#'
#' Sets result folders of any kind of model side by side, each against the one before it. It needs no model file.
#'
#' @param folders The result folders, in the order of their chain. If the vector has names, they name the runs.
#' @param weights A weight for each run, in the same order or by the names of `folders`. The table `compare_advice` then
#'   has their advice as the run `ensemble`: the catch at which their weighted risk is P*.
#' @param out A folder to write `compare.html` and the tables to. Without it no file is written.
#' @return [Results][otolith_results] with the tables `compare`, `compare_series`, `compare_advice` and
#'   `compare_differences`, and the file `compare.html`.
#' @examples
#' folders <- c(base = tempfile(), lower = tempfile())
#' base <- otolith_fit(otolith_example("catch-at-age", out = folders[1]), threads = 1)
#' lower <- otolith_fit(otolith_example("catch-at-age", list(curves.m_scale = 0.8), out = folders[2]), threads = 1)
#' otolith_compare(folders)$tables$compare_differences
#' @export
otolith_compare <- function(folders, weights = NULL, out = NULL) {
  folders <- unlist(folders)
  if (!is.character(folders)) refuse("`folders` must be the paths of result folders")
  if (!is.null(names(weights))) {
    if (!identical(sort(names(weights)), sort(names(folders)))) refuse("the weights must have the names of the folders")
    weights <- weights[names(folders)]
  }
  done <- bridge(
    "compare",
    folders = expanded(folders), names = names(folders), weights = unname(weights), out = expanded(out)
  )
  own <- results(done$value, text = done$text)
  caution(own$warnings)
  own
}
