# Calls to the bridge: their errors, warnings and progress.

#' @useDynLib otolith, .registration = TRUE
#' @importFrom stats coef confint logLik residuals simulate update vcov
NULL

refuse <- function(..., kind = "input") {
  stop(errorCondition(paste0(...), class = c(paste0("otolith_", kind, "_error"), "otolith_error")))
}

caution <- function(messages) {
  for (text in unique(messages)) warning(warningCondition(text, class = "otolith_warning"))
}

checked <- function(value) {
  if (is.list(value) && identical(names(value), c("error", "kind"))) refuse(value$error, kind = value$kind)
  value
}

# A user's values as the bridge reads them: text in UTF-8, a factor as its labels, and a named vector as a map.
portable <- function(x, depth = 0) {
  if (depth > 60) refuse("the values nest more than 60 deep")
  if (is.factor(x) || inherits(x, c("Date", "POSIXt"))) x <- as.character(x)
  if (inherits(x, "integer64")) x <- as.double(x)
  if (!is.null(names(x)) || inherits(x, "AsIs")) x <- as.list(x)
  if (is.list(x)) {
    x <- lapply(x, portable, depth + 1)
    if (!is.null(names(x))) names(x) <- portable(names(x))
  } else if (is.character(x)) {
    is_unknown <- Encoding(x) == "unknown" & validUTF8(x) & !l10n_info()[["Latin-1"]]
    x[!is_unknown] <- enc2utf8(x[!is_unknown])
    if (!all(validUTF8(x))) refuse("some text is in no known encoding")
  }
  x
}

bridge <- function(procedure, ...) {
  checked(.Call(C_bridge, procedure, portable(list(...))))
}

release <- function(held) {
  .Call(C_bridge, "release", list(handle = held$name))
}

handles <- list2env(list(made = 0), parent = emptyenv())

# An object of the bridge, which lasts as long as this environment does. R cannot see its memory, and so would let
# hundreds of them pile up in a loop; every so often we ask it to look.
handle <- function(name) {
  handles$made <- handles$made + 1
  if (handles$made %% 32 == 0) gc()
  held <- list2env(list(name = name), parent = emptyenv())
  reg.finalizer(held, release)
  held
}

# The value of long work, and what the command would print. An interrupt cancels it.
work <- function(procedure, held, ...) {
  job <- list(name = bridge(procedure, handle = held$name, ...))
  on.exit(release(job))
  told <- list()
  width <- 0
  repeat {
    news <- bridge("wait", handle = job$name)
    told <- list(text = c(told$text, news$text), warnings = c(told$warnings, news$warnings))
    if (news$done) break
    if (getOption("otolith.progress", interactive()) && !is.null(news$progress)) {
      width <- max(width, nchar(news$progress))
      message("\r", formatC(news$progress, width = -width), appendLF = FALSE)
    }
    # R looks for an interrupt here.
    Sys.sleep(0)
  }
  if (width > 0) message("\r", strrep(" ", width), "\r", appendLF = FALSE)
  caution(told$warnings)
  list(value = checked(news$value), text = paste(trimws(told$text, "right"), collapse = "\n\n"))
}

expanded <- function(path) {
  if (is.character(path)) path.expand(unname(path)) else path
}
