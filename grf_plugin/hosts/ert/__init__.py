"""The ERT plugin, its forward-model step, and the lines of its configuration."""
