"""Turn a library's complaint about a file into a message that names the cause."""

import lzma
import re
import tarfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from pyproj.exceptions import CRSError

from spatialnet.errors import InputError, SpatialnetError
from spatialnet.limits import too_deep
from spatialnet.text import literal

# pyogrio and libosmium raise RuntimeErrors, and Arrow raises ValueErrors and OSErrors.
_COMPLAINTS = (
    EOFError,
    ExpatError,
    LookupError,
    OSError,
    OverflowError,
    ParseError,
    RuntimeError,
    TypeError,
    ValueError,
    lzma.LZMAError,
    tarfile.TarError,
    zipfile.BadZipFile,
    zlib.error,
)


@contextmanager
def damage_explained(format_name: str) -> Iterator[None]:
    """Read a file of a known format. The libraries' own warnings are dropped, since we report broken rows ourselves."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="pyogrio|openpyxl|shapely")
            warnings.filterwarnings("ignore", "driver .* does not support open option")
            yield
    except SpatialnetError:
        raise
    except CRSError as error:
        raise InputError(f"its CRS is not understood ({_cause(error)}). Export it again in another CRS.") from None
    except RecursionError:
        raise too_deep("it is") from None
    except NotImplementedError as error:
        raise InputError(
            f"it uses a feature that spatialnet cannot read ({_cause(error)}). Export it as a GeoPackage."
        ) from None
    except _COMPLAINTS as error:
        if isinstance(error, OSError) and error.strerror:  # The system's complaint, such as a full disk.
            raise InputError(f"it cannot be read ({error.strerror}).") from None
        raise InputError(
            f"it cannot be read as {format_name} ({_cause(error)}). Check that it is whole, or export it again."
        ) from None


def _cause(error: Exception) -> str:
    first_line = next(iter(str(error).split(";")[0].splitlines()), type(error).__name__)
    # GDAL names the alias that it was given, and at times its own source file.
    cause = re.sub(r"^'.*' (?=not recognized)|^\S+\.cpp, \d+: | (of|in) \S*spatialnet-.*", "", first_line)
    return literal(cause.rstrip(".")[:200])
