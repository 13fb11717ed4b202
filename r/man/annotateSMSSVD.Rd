\name{annotateSMSSVD}
\alias{annotateSMSSVD}
\title{Name Programs After Gene Sets}
\description{
Names each program after the gene set that its top genes belong to, or gives it a name of your own.
}
\usage{
annotateSMSSVD(x, gene_sets = NULL, names = NULL, gene_symbols = NULL, name = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{gene_sets}{A named list of gene vectors, a data frame with a row for each set and gene (as from \pkg{msigdbr}), or the
  path of a GMT, GMX, CSV or JSON file. The default, \code{"built-in"}, is a model-labelled table of cell states. In an unnamed
  list of several, the first that names a program wins.}
\item{names}{Your own names, as in \code{c("3" = "NK cells")}. \code{NA} takes a name away. Both outlast later calls.}
\item{gene_symbols}{The names to match: a column of the genes' data, or one for each gene. By default, those of the run.}
\item{name}{The \code{name} of the run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\details{
A name needs three of the 20 top genes, a third of their weight by rank, and an adjusted p-value below 0.01.
}
\value{
\code{x}, with the columns \code{name}, \code{overlap}, \code{p_adjusted} and \code{technical} of its table of programs renewed.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- runSMSSVD(study$logcounts)
    fit <- annotateSMSSVD(fit, list("first type" = paste0("gene", 1:20)))
    programsSMSSVD(fit)$label
}
}
