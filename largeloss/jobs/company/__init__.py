"""A company's job file, which names each line's own job, and the company that it leads to."""
