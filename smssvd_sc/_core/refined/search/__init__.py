"""The second stage: finding the components that stand out from noise."""
