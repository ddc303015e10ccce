"""Working out every figure of a report, before anything is written."""
