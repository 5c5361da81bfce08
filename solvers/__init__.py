"""The algorithms: arrays and small frozen dataclasses in, a result out."""
