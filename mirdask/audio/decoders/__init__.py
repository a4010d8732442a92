"""The decoders: libsndfile for PCM, and FFmpeg for everything else."""
