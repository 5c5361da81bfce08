"""The stages of a run: frames in, frames out."""
