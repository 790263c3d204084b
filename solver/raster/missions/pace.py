"""PACE OCI: a netCDF cube that the general reader opens."""

from __future__ import annotations

from ..formats.netcdf.container import Container
from ..validity.clouds import CLOUD, Flags, by_bit
from .mission import Mission


class Pace(Mission):
    # NASA sets this bit for cloud or ice. Other processors use the name, outside this group, with other bits.
    flags = (Flags("l2_flags", "geophysical_data/l2_flags", by_bit({9: CLOUD})),)

    def title(self, container: Container, variable: str) -> str | None:
        is_oci = container.root.tags.get("nc_global#instrument") == "OCI"
        return "PACE OCI" if is_oci or container.name.startswith("PACE_OCI") else None
