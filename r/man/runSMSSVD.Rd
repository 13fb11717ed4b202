\name{runSMSSVD}
\alias{runSMSSVD}
\title{Run SubMatrix Selection SVD}
\description{
Finds the gene programs and overlaid signals in counts or log-normalised expression. Use it in place of
normalisation, gene selection and PCA. The matrix goes to the \command{smssvd-sc} command through a temporary file.
}
\usage{
runSMSSVD(x, ncomponents = NULL, flavor = c("refined", "paper"),
    assay = NULL, subset_row = NULL, center = TRUE,
    thresholds = NULL, max_signal_dim = NULL, max_genes = NULL,
    null = c("analytic", "permutation", "bootstrap"),
    n_resamples = NULL, seed = NULL, groups = NULL,
    gene_weights = NULL, name = NULL,
    command = getOption("smssvdsc.command", "smssvd-sc"),
    block = NULL, n_refits = NULL, gene_symbols = NULL,
    exprs_values = NULL, assay.type = NULL, ntop = NULL, scale = FALSE,
    BPPARAM = NULL, BSPARAM = NULL, within = NULL, allow_missing = FALSE,
    normalize = TRUE)
}
\arguments{
\item{x}{A \code{SingleCellExperiment}, a \code{Seurat} object, a \code{SummarizedExperiment}, or a matrix of genes by cells
  or samples.}
\item{ncomponents}{How many components to return. \code{NULL} keeps those that stand out from noise, 2 to 200.}
\item{flavor}{\code{"paper"} is the published algorithm; \code{"refined"} adapts it to single cells.}
\item{assay, exprs_values, assay.type}{The assay to use, under any of these names: by default \code{"logcounts"}, else
  \code{"counts"} or the only assay. For Seurat it is the default assay's \code{data}, or else its \code{counts}, and the layers may
  be split. A \code{DelayedArray}, such as an HDF5-backed one, is handed over a block at a time and never loaded.}
\item{normalize}{Bring the values to the log scale as they are read, if they are not on it. A message says what was done.
  \code{FALSE} takes them as they are.}
\item{subset_row}{The genes to use, as names, positions or a logical vector. By default, all.}
\item{center}{Whether to subtract each gene's mean.}
\item{thresholds}{The gene filters to try, as fractions of the top gene's evidence (for \code{"paper"}, of the largest
  standard deviation).}
\item{max_signal_dim}{The most dimensions that one signal may have.}
\item{max_genes}{The most genes that a signal may select.}
\item{null}{What the Projection Score expects of independent genes.}
\item{n_resamples, seed}{The number of resamples for the two resampled nulls, and the seed for those and for the refits.}
\item{groups}{A label for each cell, or the name of a column. Genes are then ranked by how they differ between the groups.}
\item{gene_weights}{A weight for each gene of \code{x}, or the name of a column, used in choosing the signals.}
\item{name}{Where to store the result: by default \code{"SMSSVD"}, or \code{"smssvd"} for Seurat.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
\item{block}{The batch of each cell, a data frame of such labels, or the names of columns that hold them. Like cells are
  then aligned across batches.}
\item{within}{The sample of each cell, such as the patient, given as \code{block} is. Signals are then chosen in the variation
  within samples, and \code{\link{sharingSMSSVD}} tells which samples show each program.}
\item{allow_missing}{Take \code{NA} for a value that was not measured, and fit each sample to the values that it has.}
\item{n_refits}{Search this many more times on most of the cells, and keep the programs that recur. Use 5 before you publish one.}
\item{gene_symbols}{The names to show and to match with gene sets: a column of the genes' data, or one for each gene. If the row
  names are Ensembl identifiers, a column with a usual name, such as \code{Symbol}, is used by default.}
\item{ntop}{Use only so many genes, those with the highest variance. Leave it out if you can: SMSSVD selects genes itself.}
\item{scale, BSPARAM}{Accepted as in \code{scater::runPCA}. \code{scale} must be \code{FALSE}, and \code{BSPARAM} is not used.}
\item{BPPARAM}{Its number of workers limits the command's threads. By default all cores are used.}
}
\value{
\code{x} with the result. Programs, signals and components count from 1. A \code{SingleCellExperiment} gets:
\describe{
\item{\code{reducedDim(x, "SMSSVD")}}{The scores. Their attribute \code{varExplained} is their variance, and
  \code{percentVar} the share of the noise-weighted data that each component explains; since scores are rescaled, the
  two are not proportional. \code{rotation} holds orthonormal loadings. The scores are the expression minus
  \code{center}, times \code{projection}; not times \code{rotation}. With \code{block} that holds for the attribute
  \code{unaligned} instead.}
\item{\code{reducedDim(x, "SMSSVD_activity")}}{Cells by programs, with the programs' labels as column names. See
  \code{\link{activitySMSSVD}}. The paper's flavor lacks it; there, components stand in for programs.}
\item{\code{rowData(x)$SMSSVD_selected}}{A logical genes by signals matrix: the genes of each signal.}
\item{\code{metadata(x)$SMSSVD}}{The data frames \code{programs} (with their genes and names), \code{signals},
  \code{components} and \code{genes} (each signal's genes,
  ranked, with their effects and evidence), the list \code{params}, and the \code{model} that later steps use.}
\item{\code{colData(x)}}{\code{SMSSVD_n_detected}, the genes that a cell detects, and \code{SMSSVD_novelty}, which is \code{NA}
  except in projected cells.}
}
A \code{SummarizedExperiment} comes back as a \code{SingleCellExperiment}.

A \code{Seurat} object gets the reduction \code{"smssvd"}, whose \code{Loadings} are the projection and do not show a signal's
genes. The reduction \code{"smssvd_activity"} holds the activities, with each program's genes as its positive loadings: use that
one for \code{VizDimLoadings} and \code{print}, and for \code{DimHeatmap} with \code{slot = "data"}. The rest is in the first one's
\code{misc} slot. With \code{block}, both kinds of object also get the reduction \code{name} with the ending \code{"_unaligned"}.

A matrix gives a list with \code{scores}, \code{activity}, \code{loadings}, \code{projection}, \code{center}, \code{selected} and
the same tables, which the other functions take like an object.
}
\references{Henningsson and Fontes, SMSSVD: SubMatrix Selection Singular Value Decomposition, Bioinformatics 35:478 (2019).}
\seealso{\link{smssvdsc-package}}
\examples{
if (nzchar(Sys.which("smssvd-sc"))) {
    study <- exampleSMSSVD()
    fit <- runSMSSVD(study$counts)
    programsSMSSVD(fit)$label
    plot(fit$scores, col = factor(study$cells$type))
}
}
