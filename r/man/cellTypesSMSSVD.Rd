\name{cellTypesSMSSVD}
\alias{cellTypesSMSSVD}
\alias{markersSMSSVD}
\title{Give Each Cell a Type}
\description{
\code{cellTypesSMSSVD} gives each cell a type from the markers that it and its neighbours express, with no clustering. A cell that fits no type is
\code{"unknown"}, and one that fits two alike gets their parent. \code{markersSMSSVD} shows the markers behind each call.
}
\usage{
cellTypesSMSSVD(x, markers = NULL, set_column = NULL, gene_column = NULL, sign_column = NULL,
    gene_symbols = NULL, name = NULL, command = getOption("smssvdsc.command", "smssvd-sc"),
    tissue = NULL, level = c("fine", "broad"), groupby = NULL, assay = NULL)
markersSMSSVD(x, name = NULL)
}
\arguments{
\item{x}{An object that went through \code{\link{runSMSSVD}}, \code{\link{readSMSSVD}} or \code{\link{projectSMSSVD}}.}
\item{markers}{Lists of about 5 to 20 markers, in any form that \code{\link{annotateSMSSVD}} takes. A table may have a column
  \code{parent}. The default is a table of common human and mouse types, which a language model wrote.}
\item{tissue}{Where the cells come from, such as \code{"blood"}, \code{"lung"} or \code{"skin"}; a wrong name lists all. Give several
  for a metastasis, and \code{"any"} for a whole body. Without it, cells get only types that live anywhere.}
\item{level}{\code{"broad"} gives lineages, which are large enough for \code{\link{compareSMSSVD}}.}
\item{groupby}{Your clusters, as the name of a column or a label for each cell. Each then gets one type.}
\item{assay}{The assay with the run's values, if that is not the default one.}
\item{set_column, gene_column, sign_column, gene_symbols, name, command}{As in \code{\link{annotateSMSSVD}}.}
}
\value{
\code{cellTypesSMSSVD} returns \code{x}, whose cells' data gain \code{SMSSVD_cell_type} and \code{SMSSVD_cell_type_confidence} (for
Seurat, in lower case). The confidence runs from 0 to 1, and is no probability. The tissues that were given
 are stored as \code{tissues}, beside the table of programs.

\code{markersSMSSVD} returns a row for each type and marker. \code{mean} is the gene's mean value in that type, \code{detected} the share
of its cells with a read, and \code{level} the mean on a scale from 0 to about 1. The columns that end in \code{_elsewhere} are for all other cells.
}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- cellTypesSMSSVD(runSMSSVD(study$logcounts), list(A = paste0("gene", 1:8), B = paste0("gene", 21:28)))
    table(fit$cells$cell_type, study$cells$type)
}
}
