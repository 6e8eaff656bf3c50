"""The error for files that cannot be written, and the advice that suits each cause."""

import errno

from spatialnet.errors import InputError

_ADVICE = {
    errno.ENOSPC: "Free some space, or choose another place.",
    errno.EDQUOT: "Free some space within your quota, or choose another place.",
    errno.EACCES: "Close programs that have the files open, check your permissions, or choose another place.",
    errno.EBUSY: "Close programs that have the files open, or choose another place.",
    errno.ENAMETOOLONG: "Choose a place with a shorter name.",
    # GDAL and SQLite give no code. A full disk is their usual cause.
    None: "Check that the disk has free space and is still connected, or choose another place.",
}
_OTHERWISE = "Check that the disk is connected and can be written to, or choose another place."


class WriteError(InputError):
    """The place for the results is at fault, and the input is good."""


def advice_for(error: OSError) -> str:
    return _ADVICE.get(error.errno, _OTHERWISE)
