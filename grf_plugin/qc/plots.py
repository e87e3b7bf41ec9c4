"""Pictures of continuous fields."""

from grf_plugin.reporting.plots import *  # noqa: F403
