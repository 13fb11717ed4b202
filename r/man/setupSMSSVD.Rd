\name{setupSMSSVD}
\alias{setupSMSSVD}
\title{Set Up the Python Side}
\description{
Without \code{source}, checks that the \command{smssvd-sc} command is there and of this release, or says what is missing.
With it, first installs the command into a virtual environment in \code{tools::R_user_dir("smssvdsc")}, where later sessions find it.
}
\usage{
setupSMSSVD(source = NULL, python = NULL, command = getOption("smssvdsc.command", "smssvd-sc"))
}
\arguments{
\item{source}{The folder that holds the \file{pyproject.toml} of \code{smssvd_sc}, or a wheel of it. Its dependencies are downloaded by \command{pip}.}
\item{python}{The Python to use, 3.11 or later. By default one is looked for on the PATH.}
\item{command}{The name or path of the \command{smssvd-sc} command.}
}
\value{
The path of the command, invisibly.
}
\examples{
try(setupSMSSVD())
}
