"""A kernel-density bulk and a GPD tail, with the threshold between them estimated."""
