"""Smith and Goodman's own form of the point process."""
