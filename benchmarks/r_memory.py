"""The peak memory of R while it runs on HDF5-backed counts. It needs the R packages smssvdsc and HDF5Array."""

import argparse
import subprocess

from simulation import simulated_file

SCRIPT = """
counts <- HDF5Array::H5SparseMatrix(commandArgs(TRUE), "X")
seconds <- system.time(fit <- smssvdsc::runSMSSVD(counts))[["elapsed"]]
peak <- as.numeric(gsub("[^0-9]", "", grep("VmHWM", readLines("/proc/self/status"), value = TRUE))) * 1024
size <- 12 * length(rhdf5::h5read(commandArgs(TRUE), "X/indices"))
form <- "%d cells, %.2f GB as a dgCMatrix: %.0f s, and a peak of %.2f GB in R"
writeLines(sprintf(form, ncol(counts), size / 1e9, seconds, peak / 1e9))
"""

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=200_000)
    subprocess.run(["Rscript", "-", simulated_file(parser.parse_args().cells)], input=SCRIPT, text=True, check=True)
