"""Source, Eve, channel, detectors, clocks and the block loop."""
