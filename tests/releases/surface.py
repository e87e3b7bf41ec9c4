"""The public names, arguments, keys and flags of the grf_plugin that is imported.

At a release, store them with: python -m tests.releases.surface > tests/releases/vX_Y_Z/surface.json
"""

import inspect
import json

from pydantic import BaseModel

import grf_plugin as grf
from grf_plugin import gaussianfft
from grf_plugin.cli.parser import build_parser
from grf_plugin.qc import facies_plots, plots, posterior_plots


def _arguments(function):
    """Each as it is written: *name if it is by keyword only, and name=default."""
    return [
        "*" * (p.kind is p.KEYWORD_ONLY)
        + p.name
        + (f"={p.default!r}"[:30] if p.default is not p.empty else "")
        for p in inspect.signature(function).parameters.values()
    ]


def surface():
    owners = {f"grf.{name}": getattr(grf, name) for name in grf.__all__}
    owners |= {f"gaussianfft.{name}": getattr(gaussianfft, name) for name in gaussianfft.__all__}
    for module in (plots, facies_plots, posterior_plots):
        prefix = module.__name__.rpartition(".")[2]
        owners |= {f"{prefix}.{name}": own for name, own in vars(module).items() if name.startswith("plot_")}
    owners |= {"advanced.simulate": gaussianfft.advanced.simulate, "Simulation.draw": grf.Simulation.draw}
    calls, members = {}, {}
    for name, owner in owners.items():
        members[name] = []
        if inspect.isclass(owner):
            own = (base for base in owner.__mro__ if base.__module__.startswith("grf_plugin"))
            names = {
                member for base in own for member in vars(base) if not member.startswith(("_", "model_"))
            }
            members[name] = sorted(names | set(owner.model_fields if issubclass(owner, BaseModel) else ()))
        if inspect.isfunction(owner) or owner in (grf.Simulation, grf.Simulator, grf.RunError):
            calls[name] = _arguments(owner)
    for name, keys in grf.Job.model_json_schema()["$defs"].items():
        members[f"keys of {name}"] = sorted(keys["properties"])
    (commands,) = (action.choices for action in build_parser()._actions if action.choices)
    for name, command in commands.items():
        members[f"grf {name}"] = sorted(flag for action in command._actions for flag in action.option_strings)
    return {"calls": calls, "members": members}


if __name__ == "__main__":
    parts = (
        f' "{kind}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in part.items())
        + "\n }"
        for kind, part in surface().items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
