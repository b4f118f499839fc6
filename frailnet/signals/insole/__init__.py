"""Plantar pressure: steps, and the features of Anzai et al. (BMC Geriatrics 22:746, 2022) on any layout."""
