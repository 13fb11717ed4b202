\name{smssvdsc-package}
\alias{smssvdsc-package}
\alias{smssvdsc}
\docType{package}
\title{SubMatrix Selection SVD for Single-Cell Data}
\description{
Finds the gene programs in expression data, and an embedding to use in place of PCA. A \emph{program} is a cell type or state, with
its genes and its activity in each cell. \emph{Signals} are orthogonal axes, whose scores go to clustering and UMAP.
}
\details{
\tabular{ll}{
\code{\link{setupSMSSVD}} \tab installs or checks the Python command that does the work \cr
\code{\link{runSMSSVD}} \tab finds the programs and signals \cr
\code{\link{programsSMSSVD}}, \code{\link{activitySMSSVD}} \tab read the programs \cr
\code{\link{annotateSMSSVD}} \tab names them \cr
\code{\link{treeSMSSVD}} \tab draws their map \cr
\code{\link{cellTypesSMSSVD}} \tab gives each cell a type \cr
\code{\link{matchSMSSVD}} \tab finds the programs in another study \cr
\code{\link{compareSMSSVD}} \tab tests them between conditions \cr
\code{\link{projectSMSSVD}} \tab measures them in new cells \cr
\code{\link{reportSMSSVD}} \tab writes one page to share \cr
\code{\link{writeSMSSVD}}, \code{\link{readSMSSVD}} \tab exchange results with Python
}
\code{vignette("smssvdsc")} goes from counts to a tested finding.
}
\references{Henningsson and Fontes, SMSSVD: SubMatrix Selection Singular Value Decomposition, Bioinformatics 35:478 (2019).}
\keyword{package}
