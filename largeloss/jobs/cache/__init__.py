"""Posterior draws kept on disk, so that a second command on a job need not fit it again."""
