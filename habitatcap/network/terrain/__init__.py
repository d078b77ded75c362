"""What a DEM tells of streams: the elevation of mapped lines, or the lines themselves."""
