"""One recipe for each kind of source."""
