"""The samplers. Each module's ``sample`` takes a target, its settings and a progress report."""
