"""Press-brake layouts from bends: stations from segments, and layouts from stations. Lengths are whole numbers."""
