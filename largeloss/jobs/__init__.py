"""From a job to the claims, the model and the fit that it stands for."""
