"""Signal processing: arrays in, arrays out. No torch, files or config."""
