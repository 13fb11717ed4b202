\name{scoresSMSSVD}
\alias{scoresSMSSVD}
\title{Take Programs Out of the Embedding}
\description{
Gives the scores without some programs, such as the cell cycle. What they add is subtracted from every score, and a signal
that was mostly theirs is left out.
}
\usage{
scoresSMSSVD(x, without = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"),
    without_obs = NULL)
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{without}{Programs, as numbers, names, labels or a logical vector.}
\item{without_obs}{Names of columns of the cells' data, whose linear effect is taken out of the scores.}
\item{name}{The \code{name} of the run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\value{
A matrix of cells by components, for \code{reducedDim(x, "rest") <-} or \code{CreateDimReducObject}.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    fit <- runSMSSVD(exampleSMSSVD()$logcounts)
    head(scoresSMSSVD(fit, without = 3))
}
}
