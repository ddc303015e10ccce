"""Random whole jobs, priced by every route and by brute force. Every data set is synthetic."""
