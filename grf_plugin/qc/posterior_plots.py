"""Pictures of a posterior beside its prior."""

from grf_plugin.reporting.posterior_plots import *  # noqa: F403
