"""Read and write the files on disk: devices, benches, profiles, losses, runs and tables."""
