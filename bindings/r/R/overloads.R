# R cannot dispatch these functions on recorded numbers. Within a model's function, and those that it calls, their names
# stand for the versions here. Nothing is masked anywhere else.

# Base R's own function where no argument is recorded, and else ours.
either <- function(plain, ours) {
  function(...) if (any_traced(...)) ours(...) else plain(...)
}

# One that only moves numbers about, and drops their class.
keeping <- function(plain) {
  function(...) traced(plain(...))
}

choose_by <- function(test, yes, no) {
  spread <- function(x) rep_len(unclass(x), length(test))
  if (is.complex(test)) by_element("ifelse", test, spread(yes), spread(no)) else traced(ifelse(test, yes, no))
}

parallel <- function(name) {
  function(..., na.rm = FALSE) Reduce(function(a, b) by_element(name, a, b), list(...)) # nolint: object_name_linter.
}

margin <- function(is_row, reduce) {
  function(x, na.rm = FALSE) { # nolint: object_name_linter.
    traced(apply(x, if (is_row) 1 else seq_along(dim(x))[-1], function(own) reduce(traced(own), na.rm = na.rm)))
  }
}

# One that gives its `FUN` numbers without their class.
restoring <- function(plain) {
  function(...) {
    given <- as.list(match.call(plain, as.call(list(plain, ...))))[-1]
    own <- if (is.null(given$FUN)) formals(plain)$FUN else given$FUN
    if (is.character(own)) own <- get(own, parent.frame(), mode = "function")
    given$FUN <- function(...) do.call(own, lapply(list(...), traced), quote = TRUE)
    traced(do.call(plain, given, quote = TRUE))
  }
}

# A test of a value's type sees the plain numbers that it stands for.
as_if_plain <- function(plain) {
  function(x, ...) plain(if (is.complex(x)) Im(unclass(x)) else x, ...)
}

central <- function(ncp) if (!missing(ncp)) unsupported("ncp")

# nolint start: object_name_linter.
tail_of <- function(lower, upper, lower.tail, log.p) {
  own <- if (lower.tail) lower else upper
  if (log.p) log(own) else own
}

distributions <- list(
  dnorm = function(x, mean = 0, sd = 1, log = FALSE) density_of("normal", log, x, mean, sd),
  dlnorm = function(x, meanlog = 0, sdlog = 1, log = FALSE) density_of("lognormal", log, x, meanlog, sdlog),
  dgamma = function(x, shape, rate = 1 / scale, scale = 1, log = FALSE) density_of("gamma", log, x, shape, rate),
  dexp = function(x, rate = 1, log = FALSE) density_of("gamma", log, x, 1, rate),
  dchisq = function(x, df, ncp, log = FALSE) density_of(c(central(ncp), "gamma"), log, x, df / 2, 0.5),
  dbeta = function(x, shape1, shape2, ncp, log = FALSE) density_of(c(central(ncp), "beta"), log, x, shape1, shape2),
  dt = function(x, df, ncp, log = FALSE) density_of(c(central(ncp), "student_t"), log, x, 0, 1, df),
  dcauchy = function(x, location = 0, scale = 1, log = FALSE) density_of("student_t", log, x, location, scale, 1),
  dweibull = function(x, shape, scale = 1, log = FALSE) density_of("weibull", log, x, shape, scale),
  dpois = function(x, lambda, log = FALSE) density_of("poisson", log, x, lambda),
  dbinom = function(x, size, prob, log = FALSE) density_of("binomial", log, x, size, prob),
  dnbinom = function(x, size, prob, mu = size * (1 - prob) / prob, log = FALSE) {
    density_of("negative_binomial", log, x, mu, size)
  },
  dmultinom = function(x, size = NULL, prob, log = FALSE) {
    if (!is.null(size) && !any_traced(x, size) && abs(size - sum(x)) > 1e-8 * size) refuse("`size` is not sum(x)")
    composition("multinomial", log, c(x), c(prob / sum(prob)))
  },
  dlogis = function(x, location = 0, scale = 1, log = FALSE) {
    z <- (x - location) / scale
    unlogged(z - 2 * by_element("logaddexp", z, 0) - log(scale), log)
  },
  pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
    tail_of(by_element("pnorm", (q - mean) / sd), by_element("pnorm", (mean - q) / sd), lower.tail, log.p)
  },
  plogis = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
    z <- if (lower.tail) (q - location) / scale else (location - q) / scale
    if (log.p) -by_element("logaddexp", -z, 0) else by_element("plogis", z)
  },
  pgamma = function(q, shape, rate = 1 / scale, scale = 1, lower.tail = TRUE, log.p = FALSE) {
    lower <- by_element("pgamma", q, shape, rate)
    tail_of(lower, 1 - lower, lower.tail, log.p)
  },
  qlogis = function(p, location = 0, scale = 1) location + scale * by_element("qlogis", p),
  var = function(x) sum((x - mean(x))^2) / (if (is.matrix(x)) unsupported("var") else length(x) - 1),
  sd = function(x) sqrt(distributions$var(c(x)))
)

arithmetic <- list(
  `%*%` = function(x, y) product(x, y),
  crossprod = function(x, y = x) product(t(x), y),
  tcrossprod = function(x, y = x) product(x, t(y)),
  `%o%` = function(X, Y) outer(X, Y, function(a, b) a * b),
  as.vector = function(x, mode = "any") if (mode == "list") as.list(traced(x)) else traced(as.vector(unclass(x))),
  as.numeric = function(x) as.double(traced(x)), as.double = function(x) as.double(traced(x)),
  log = function(x, ...) log(AD(x), ...),
  chol2inv = function(x) solve(product(t(x), x)),
  ifelse = function(...) choose_by(...),
  pmax = parallel("pmax"), pmin = parallel("pmin"),
  sum = function(x, ...) sum(AD(x), ...), prod = function(x, ...) prod(AD(x), ...),
  max = function(x, ...) max(AD(x), ...), min = function(x, ...) min(AD(x), ...),
  rowSums = margin(TRUE, sum), colSums = margin(FALSE, sum),
  rowMeans = margin(TRUE, mean), colMeans = margin(FALSE, mean),
  solve = function(a, ...) solve(AD(a), ...),
  lbeta = function(a, b) lgamma(a) + lgamma(b) - lgamma(a + b),
  lchoose = function(n, k) lgamma(n + 1) - lgamma(floor(k + 0.5) + 1) - lgamma(n - floor(k + 0.5) + 1)
)
# nolint end

moves <- c(
  "c", "[<-", "[[<-", "matrix", "array", "unlist", "sapply", "mapply", "tapply", "cbind", "rbind", "rep_len", "diag",
  "diag<-", "as.matrix", "replace", "append", "simplify2array"
)

# These would give a plain answer that depends on a parameter.
decisions <- c(
  "isTRUE", "isFALSE", "identical", "all.equal", "which", "which.max", "which.min", "order", "rank", "unique",
  "duplicated", "match", "%in%", "findInterval", "cut", "det", "storage.mode<-", "as.integer", "as.logical", "Im"
)

overloads <- function() {
  from <- function(package, ours) Map(either, mget(names(ours), asNamespace(package)), ours)
  refusals <- lapply(stats::setNames(nm = decisions), function(name) function(...) unsupported(name))
  own <- c(from("base", c(arithmetic, refusals)), from("stats", distributions), lapply(mget(moves, baseenv()), keeping))
  own <- c(own, lapply(mget(c("apply", "sweep", "outer", "kronecker"), baseenv()), restoring))
  tests <- c("is.vector", "is.double", "inherits", "class", "typeof", "mode")
  own <- c(own, lapply(mget(tests, baseenv()), as_if_plain))
  own$vapply <- function(X, FUN, FUN.VALUE, ...) traced(sapply(X, FUN, ...)) # nolint: object_name_linter.
  own$try <- own$tryCatch <- function(...) refuse("a model cannot catch errors, since its function runs only once")
  own$`%*%` <- function(x, y) if (any_traced(x, y) || inherits(x, "otolith_sparse")) product(x, y) else x %*% y
  own
}

is_users <- function(f, model) {
  typeof(f) == "closure" && any(vapply(c(topenv(model), globalenv()), identical, NA, topenv(environment(f))))
}

holds_users <- function(x, model) {
  is.list(x) && !is.object(x) && any(vapply(x, is_users, NA, model))
}

names_in <- function(f) {
  unique(unlist(lapply(c(body(f), formals(f)), function(code) if (!missing(code)) all.names(code))))
}

# A copy of a function that sees the overloads, and such copies of the user's functions that it names, alone or in a
# list. Assignment by `<<-` still reaches the user's own variables.
overloaded <- function(f, ours = overloads(), made = new.env(), model = environment(f)) {
  if (holds_users(f, model)) {
    return(lapply(f, overloaded, ours, made, model))
  }
  if (!is_users(f, model)) {
    return(f)
  }
  known <- Position(function(pair) identical(pair[[1]], f), made$pairs)
  if (!is.na(known)) {
    return(made$pairs[[known]][[2]])
  }
  home <- environment(f)
  is_free <- vapply(names(ours), function(name) !is_users(get0(name, home, mode = "function"), model), NA)
  functions <- list2env(ours[is_free], parent = home)
  copy <- f
  environment(copy) <- new.env(parent = functions)
  made$pairs <- c(made$pairs, list(list(f, copy)))
  for (name in names_in(f)) {
    own <- tryCatch(get0(name, home), error = function(error) NULL)
    changed <- overloaded(own, ours, made, model)
    if (!identical(changed, own)) {
      assign(name, changed, environment(copy))
    } else if (all(name %in% names(ours), !is.function(own))) {
      pass_through(name, environment(copy), functions)
    }
  }
  copy
}

# Keeps a variable such as `sd` in sight, in front of the overload of that name.
pass_through <- function(name, inner, functions) {
  force(name)
  makeActiveBinding(name, function(value) {
    if (missing(value)) get(name, parent.env(functions)) else do.call("<<-", list(name, value), envir = functions)
  }, inner)
}
