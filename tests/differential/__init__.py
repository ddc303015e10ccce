"""Random combinations of features, each set against brute force. Every data set is synthetic."""
