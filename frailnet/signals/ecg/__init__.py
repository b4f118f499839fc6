"""The parts of beat detection. `frailnet.signals.beats` puts them together."""
