\name{dropSMSSVD}
\alias{dropSMSSVD}
\title{Remove a Result}
\description{
Takes a result out of an object. Separate runs have different programs, and as many components as their data hold, so
\code{cbind} refuses them. Join \code{cbind(dropSMSSVD(a), dropSMSSVD(b))} and run again, or join a reference with cells from
\code{\link{projectSMSSVD}}.
}
\usage{
dropSMSSVD(x, name = NULL)
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{name}{The \code{name} of the run, if it had one.}
}
\value{
\code{x} without the result.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    dim(dropSMSSVD(runSMSSVD(study$logcounts)))
}
}
