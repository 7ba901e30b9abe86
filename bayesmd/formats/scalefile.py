"""Opens and writes ``scale.nc``: netCDF groups that ArviZ reads, and no pickle."""

import io
from pathlib import Path
from typing import TYPE_CHECKING

from bayesmd.core.errors import InputError
from bayesmd.core.files import PathLike, atomic, read_bytes, too_large
from bayesmd.core.version import __version__
from bayesmd.formats.detect import HDF5_SIGNATURE

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 4
MAX_SCALE_BYTES = 2**30

_VERSION_KEY = "bayesmd_format_version"
_FEWEST_TO_COMPRESS = 2000
_COMPRESSED: dict[str, object] = {"zlib": True, "complevel": 4, "shuffle": True}


def write_scale_file(tree: "xr.DataTree", path: PathLike) -> None:
    """Write the groups with the format's version, compressing the larger arrays."""
    tree.attrs |= {_VERSION_KEY: FORMAT_VERSION, "bayesmd_version": __version__}
    encoding = {
        group.path: {
            name: _COMPRESSED | ({"dtype": "S1"} if values.dtype.kind in "OU" else {})
            for name, values in group.variables.items()
            if values.size >= _FEWEST_TO_COMPRESS
        }
        for group in tree.subtree
    }
    with atomic(path) as temporary:
        tree.to_netcdf(temporary, engine="h5netcdf", encoding=encoding)


def is_scale_file(path: Path) -> bool:
    return path.suffix.lower() == ".nc" or read_bytes(path).startswith(HDF5_SIGNATURE)


def open_scale_file(path: PathLike) -> "xr.DataTree":
    """The file's groups, loaded whole so that no handle stays open."""
    import h5py
    import xarray as xr

    foreign = InputError(f"{path} is not a bayesmd scale. Make one with `bayesmd calibrate`.")
    content = read_bytes(path, MAX_SCALE_BYTES)
    if not content.startswith(HDF5_SIGNATURE):
        raise foreign
    try:
        with h5py.File(io.BytesIO(content)) as file:
            if _VERSION_KEY not in file.attrs:
                raise foreign
            version = int(file.attrs[_VERSION_KEY].item())
            sizes: list[int] = []
            file.visititems(lambda _, item: sizes.append(getattr(item, "nbytes", 0)))
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, and this bayesmd reads up to "
                f"{FORMAT_VERSION}. Upgrade bayesmd."
            )
        if sum(sizes) > MAX_SCALE_BYTES:
            raise too_large(path, MAX_SCALE_BYTES)
        with xr.open_datatree(io.BytesIO(content), engine="h5netcdf") as tree:
            return tree.load()
    except InputError:
        raise
    except Exception:  # HDF5 fails in many ways on a damaged file
        raise damaged(path) from None


def damaged(path: PathLike) -> InputError:
    return InputError(f"{path} is damaged or cut short. Copy it again, or calibrate again.")
