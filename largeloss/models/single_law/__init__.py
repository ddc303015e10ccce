"""One family of sizes for all claims from some amount up."""
