"""Where a tail measure beats variance. docs/evidence.md has the protocol."""
