"""The QGIS front end: the plugin, its zip, and the replies that the command sends it."""
