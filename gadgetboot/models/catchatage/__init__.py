"""The statistical catch-at-age model of Magnusson, Punt and Hilborn (2013)."""
