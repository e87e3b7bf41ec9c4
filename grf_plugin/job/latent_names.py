"""The names of latent fields, for their files and for ERT, which takes only letters, digits and _ in a name."""

from __future__ import annotations

import re
import unicodedata
import zlib
from collections import Counter
from collections.abc import Callable, Sequence

from grf_plugin.grids.zones import WHOLE_GRID
from grf_plugin.job.config import Job
from grf_plugin.model.base import fold
from grf_plugin.pipeline.region import LatentField

_CYRILLIC = "a b v g d e zh z i y k l m n o p r s t u f kh ts ch sh shch _ y _ e yu ya"  # from U+0430 on
_LETTERS = {chr(0x430 + n): own.strip("_") for n, own in enumerate(_CYRILLIC.split())} | {"æ": "ae", "ø": "o"}
_IN_ASCII = str.maketrans(
    _LETTERS
    | {letter.upper(): own.capitalize() for letter, own in _LETTERS.items()}
    | {"+": "_plus_", "-": "_minus_"}
)


def latent_names(latents: Sequence[LatentField]) -> dict[LatentField, str]:
    """ZONE_FACIES_FIELD for each, less the parts that do not apply.

    Other signs than ERT's become _. Those that would then share a name are spelt out instead.
    """
    short = {latent: _name(latent, _blanked) for latent in latents}
    uses = Counter(name.casefold() for name in short.values())
    return {
        latent: name if uses[name.casefold()] == 1 else _name(latent, _spelt_out)
        for latent, name in short.items()
    }


def could_name_latent(name: str, job: Job) -> bool:
    """Whether a latent field may have this name, as far as the job tells without its zones and facies."""
    return any(
        re.fullmatch(rf"(\w+_)?{spell(field.name)}(_\d+)?", name)
        for field in job.fields
        for spell in (_blanked, _spelt_out)
    )


def _name(latent: LatentField, spell: Callable[[str], str]) -> str:
    zone, name = latent.extent.zone, latent.extent.name
    is_whole = zone.name == WHOLE_GRID and zone.shape == zone.geometry.dimensions
    parts = [None if is_whole else zone.name, name.facies, latent.field, name.number]
    return "_".join(spell(str(part)) for part in parts if part is not None)


def _blanked(part: str) -> str:
    return re.sub(r"\W+", "_", part, flags=re.ASCII)


def _spelt_out(part: str) -> str:
    """The nearest in ERT's signs, and a checksum that tells it from the names that are spelt alike."""
    if part == _blanked(part):
        return part
    letters = unicodedata.normalize("NFKD", unicodedata.normalize("NFC", part).translate(_IN_ASCII))
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter)).translate(_IN_ASCII)
    checksum = zlib.crc32(fold(part).encode(errors="replace")) % 16**4
    return "_".join([*re.findall("[A-Za-z0-9]+", bare), f"{checksum:04x}"])
