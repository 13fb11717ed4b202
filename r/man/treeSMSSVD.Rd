\name{treeSMSSVD}
\alias{treeSMSSVD}
\title{Draw the Map of the Programs}
\description{
Draws all programs on one page: types with their states, then states that cross types, and technical rows in grey.
}
\usage{
treeSMSSVD(x, file, groupby = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{file}{The name of a png, pdf, svg or jpg file. One that exists is replaced.}
\item{groupby}{Also name the group that holds most of each program's cells. By default, the types of \code{\link{cellTypesSMSSVD}}.}
\item{name}{The \code{name} of the run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\value{
\code{file}, invisibly.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    treeSMSSVD(runSMSSVD(study$logcounts), tempfile(fileext = ".png"), study$cells$type)
}
}
