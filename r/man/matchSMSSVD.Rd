\name{matchSMSSVD}
\alias{matchSMSSVD}
\title{Find Programs in Another Study}
\description{
Matches each program with those of another result, or of a published catalogue. The similarity is the cosine of two programs'
weights, and it is tested against genes shuffled among those of like expression.
}
\usage{
matchSMSSVD(x, other, min_similarity = NULL, orthologues = NULL, figure = NULL,
    set_column = NULL, gene_column = NULL, sign_column = NULL, name = NULL, other_name = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{other}{Another such object, or an h5ad file with a result; a matrix of weights with programs and genes as its names; or any gene
  sets that \code{\link{annotateSMSSVD}} takes. A table may be given by its path.}
\item{min_similarity}{The least similarity of a match; by default 0.2.}
\item{orthologues}{For another species: a table with a column of gene names for each, its path, or a named vector.}
\item{figure}{The name of a png, pdf, svg or jpg file in which to draw the pairs. One that exists is replaced.}
\item{set_column, gene_column, sign_column}{The columns of a table of gene sets, if they have unusual names.}
\item{name, other_name}{The \code{name} of each run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\value{
A data frame with a row for each program. \code{match} is the number or name of the most similar program that passes, or \code{NA}.
\code{similarity} and \code{p_adjusted} are those of the match, or of the nearest miss. \code{mutual} says that each is the other's
best, and \code{shared_genes} lists the genes that count most. \code{also} names other programs there whose best match this is.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    halves <- lapply(list(1:600, -(1:600)), function(cells) runSMSSVD(study$logcounts[, cells]))
    matchSMSSVD(halves[[1]], halves[[2]])[c("label", "match_label", "similarity")]
}
}
