# Reads a fit's files in the ways that FishGraph, bamExtras and R2admb do, and checks what they find.
#   read_as_packages.R DIR INDEX...
path <- function(name) file.path(commandArgs(TRUE)[1], name)
same <- function(a, b, tolerance = 1e-9) {
  stopifnot(isTRUE(all.equal(a, b, tolerance = tolerance, check.attributes = FALSE)))
}
fit <- jsonlite::fromJSON(path("fit.json"))
value <- function(name) fit$quantities[[name]]$value
x <- dget(path("model.rdat"))
series <- x$t.series
years <- rownames(x$F.age)

# Units, and the year after the last.
stopifnot(x$info$units.numbers == "number fish")
same(rowSums(x$CLD.est.mats$Ln.total) / 1000, series[years, "total.L.knum"])
same(series$N, rowSums(x$N.age))
same(series$B, rowSums(x$B.age))
same(series$recruits, x$N.age[, 1])
stopifnot(is.finite(series$logR.dev))

# An index that pools no years is q times the selected stock at mid-year, in fish or in klb.
for (index in commandArgs(TRUE)[-1]) {
  code <- intersect(paste0("sel.m.", index, c(".U", "")), names(x$sel.age))[1]
  selected <- x$N.age.mdyr * x$sel.age[[code]]
  q <- series[years, paste0("q.", index)] * series[years, "q.DD.mult"]
  predicted <- series[years, paste0("U.", index, ".pr")]
  gap <- function(stock) max(abs(q * stock / predicted - 1), na.rm = TRUE)
  stopifnot(min(gap(rowSums(selected)), gap(selected %*% x$a.series$wgt.klb)) < 1e-9)
}

# Parameters.
same(x$parm.cons[8, "log.R0"], log(x$parms$R0))
same(x$parm.cons[8, "steep"], x$parms$BH.steep)
same(x$parm.cons[8, "len.cv"], tail(x$a.series$length.cv, 1))
stopifnot(is.finite(unlist(x$parm.cons[c(2, 3, 4, 8), ])), is.finite(unlist(x$parm.tvec.cons)))
stopifnot(is.null(x[["parm.avec"]]) || ncol(x[["parm.avec"]]) > 1)

# Each status rests on one benchmark.
parms <- x$parms
stopifnot(parms$F30 > 0, parms$Dmsy.klb >= 0, parms$Dmsy.knum >= 0)
same(parms$msst / parms$SSBmsy, value("msst") / value("ssb_reference"))
same(parms$SSBend.MSST, value("ssb_last") / parms$msst)
limit <- if (is.null(parms$Fproxy)) c("Fend.Fmsy.mean", "SSBend.MSST") else c("Fend.Fproxy.mean", "SSBend.MSSTFproxy")
same(unlist(parms[limit]), c(value("f_status"), value("ssb_status")))

# Lengths, ageing error and the likelihood.
stopifnot(any(grepl("^len[.].*[.]mm$", names(x$size.age.fishery))))
same(colSums(x$age.error$error.mat), rep(1, nrow(x$a.series)), 0.02)
same(sum(x$like[setdiff(names(x$like), c("lk.total", "lk.unwgt.data", "gradient.max"))]), x$like[["lk.total"]])

# The correlations have a row for each standard error. R0 = exp(ln R0), so those two rows are alike.
std <- read.table(path("model.std"), skip = 1, quote = "")
size <- nrow(std)
rows <- read.table(path("model.cor"), skip = 2, fill = TRUE, quote = "", col.names = seq_len(4 + size))
stopifnot(identical(rows[, 2], std[, 2]))
correlation <- as.matrix(rows[, -(1:4)])
correlation[upper.tri(correlation)] <- t(correlation)[upper.tri(correlation)]
same(correlation[std[, 2] == "r0", ], correlation[grep("log_r0$", std[, 2]), ], 1e-3)
stopifnot(min(eigen(correlation, symmetric = TRUE, only.values = TRUE)$values) > -0.005)
