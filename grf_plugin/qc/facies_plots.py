"""Pictures of facies."""

from grf_plugin.reporting.facies_plots import *  # noqa: F403
