\name{reportSMSSVD}
\alias{reportSMSSVD}
\title{Write One Page About the Programs}
\description{
Writes an HTML file that needs no network, with the warnings, findings and programs, searchable by gene.
}
\usage{
reportSMSSVD(x, file, groupby = NULL, findings = NULL, dimred = NULL, name = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{file}{The file to write. One that exists is replaced.}
\item{groupby}{Show in which of these groups each program is active: the names of columns, or a label for each cell.}
\item{findings}{The table of \code{\link{compareSMSSVD}}.}
\item{dimred}{The embedding to draw on; by default a UMAP or t-SNE, if there is one.}
\item{name}{The \code{name} of the run, if it had one.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\value{
\code{file}, invisibly.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- runSMSSVD(study$logcounts)
    reportSMSSVD(fit, tempfile(fileext = ".html"), groupby = study$cells$type)
}
}
