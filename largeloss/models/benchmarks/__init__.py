"""Outside views of what a layer costs."""
