"""Workers from a batch system such as Slurm."""
