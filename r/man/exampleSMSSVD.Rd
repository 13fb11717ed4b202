\name{exampleSMSSVD}
\alias{exampleSMSSVD}
\title{A Small Simulated Study}
\description{
Simulates 800 cells of two types from four donors, each with and without a treatment. The types have genes 1 to 20 and 21
to 40. The treatment raises genes 41 to 60, in the second type alone.
}
\usage{
exampleSMSSVD()
}
\value{
A list of the matrices \code{counts} and \code{logcounts}, and the data frame \code{cells}. Use \code{set.seed} for the same draw.
}
\examples{
str(exampleSMSSVD())
}
