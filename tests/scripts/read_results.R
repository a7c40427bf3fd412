# Reads a result folder as R's users would, and checks its files against each other.
#   read_results.R DIR TITLE FLEET
arguments <- commandArgs(TRUE)
path <- function(name) file.path(arguments[1], name)
fleet <- arguments[3]
same <- function(a, b, tolerance = 1e-10) stopifnot(isTRUE(all.equal(a, b, tolerance = tolerance, check.attributes = FALSE)))

fit <- jsonlite::fromJSON(path("fit.json"))
tables <- sapply(list.files(arguments[1], "csv$"), function(name) read.csv(path(name)), simplify = FALSE)
status <- tables$status.csv
stopifnot(is.numeric(status$ssb), is.numeric(tables$population.csv$f), fleet %in% sub("^'", "", tables$fleets.csv$fleet))
stopifnot(!any(grepl("^[=+@]", unlist(lapply(tables, function(table) c(names(table), unlist(Filter(is.character, table))))))))

x <- dget(path("model.rdat"))
stopifnot(identical(x$info$title, arguments[2]), nrow(x$parm.cons) == 8, is.data.frame(x$t.series))
stopifnot(c("spr.brps", "like", "sdnr", "parm.tvec", "parm.tvec.cons", "a.series", "B.age", "N.age.mdyr", "N.age.spawn", "Z.age",
            "L.age.pred.knum", "sel.age", "size.age.fishery", "LD.pr.tseries", "eq.series", "pr.series") %in% names(x))
years <- as.character(status$year)
same(x$parms$Fmsy, fit$quantities$f_msy$value)
same(x$like[["lk.total"]], fit$objective)
same(x$like[[paste0("lk.L.", fleet)]], fit$likelihood[[paste0("fleets.", fleet, ".landings")]])
same(x$t.series[years, "SSB"], status$ssb)
same(as.vector(t(x$N.age)), tables$population.csv$numbers)
same(as.vector(x$N.age.spawn %*% x$a.series$reprod), status$ssb)
same(apply(x$F.age, 1, max), status$apical_f)
same(rowSums(x$CLD.est.mats$Lw.total), x$t.series[years, "total.L.klb"])
same(rowSums(x$comp.mats[[paste0("acomp.", fleet, ".pr")]]), rep(1, nrow(x$comp.mats[[1]])))
stopifnot(grepl("ob$", grep("^U", names(x$t.series), value = TRUE)) == c(TRUE, FALSE))

estimates <- subset(tables$parameters.csv, !is.na(phase))
header <- readLines(path("model.par"), 1)
stopifnot(grepl(sprintf("^# Number of parameters = %d Objective function value = \\S+  Maximum gradient component = ", nrow(estimates)), header))
same(scan(path("model.par"), comment.char = "#", quiet = TRUE), tables$parameters.csv$value)
std <- read.table(path("model.std"), header = TRUE, quote = "")
same(std$std.dev[seq_len(nrow(estimates))], estimates$se, 1e-4)
connection <- file(path("admodel.cov"), "rb")
n <- readBin(connection, "integer")
covariance <- matrix(readBin(connection, "double", n * n), n)
invisible(readBin(connection, "integer"))
scales <- readBin(connection, "double", n)
same(sqrt(diag(covariance)) * scales, estimates$se)
last <- strsplit(trimws(readLines(path("model.cor"))[n + 2]), " +")[[1]]
stopifnot(abs(as.numeric(last[-(1:4)]) - cov2cor(covariance)[n, ]) < 1e-4)
