\name{annotateSMSSVD}
\alias{annotateSMSSVD}
\title{Name Programs After Gene Sets}
\description{
Names each program after the gene set that its top genes belong to, or gives it a name of your own.
}
\usage{
annotateSMSSVD(x, gene_sets = NULL, names = NULL, gene_symbols = NULL, name = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"),
    set_column = NULL, gene_column = NULL, sign_column = NULL, tissue = NULL)
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{gene_sets}{A named list of gene vectors, a data frame with a row for each set and gene (as from \pkg{msigdbr}), or the
  path of a GMT, GMX, CSV or JSON file. The default, \code{"built-in"}, has cell types and states, as a language model
  wrote them. In an unnamed
  list of several, the first that names a program wins.}
\item{names}{Your own names, as in \code{c("3" = "NK cells")}. \code{NA} takes a name away. Both outlast later calls.}
\item{set_column, gene_column, sign_column}{The columns of a table, if they have unusual names or several could be meant.}
\item{gene_symbols}{The names to match: a column of the genes' data, or one for each gene. By default, those of the run.}
\item{tissue}{As for \code{\link{cellTypesSMSSVD}}, and by default what that was given.}
\item{name}{The \code{name} of the run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\details{
A name needs three shared genes and an adjusted p-value below 0.01. The set must also hold much of the program's top, or most of it
must be among the program's 50 top genes. A cell type's markers may lie anywhere in the first half of a longer list.
}
\value{
\code{x}, with the columns \code{name}, \code{kind} (a type, a state or technical), \code{overlap}, \code{p_adjusted}, \code{technical}
and \code{nearest} (the set that an unnamed row came closest to) of its table of programs renewed.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- runSMSSVD(study$logcounts)
    fit <- annotateSMSSVD(fit, list("first type" = paste0("gene", 1:20)))
    programsSMSSVD(fit)$label
}
}
