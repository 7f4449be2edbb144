"""Let a reader's edits take effect without a restart of the kernel."""

import importlib
import sys

# The indexing follows the core, because it binds one of the core's constants. The library is never
# reloaded: results that a notebook still holds would belong to classes that no longer exist.
CORE = ("angcore.reference", "angcore.paper.indexing")
FOLDERS = ("figures", "checks")


def reload_code() -> None:
    """Read the core and the notebook's modules of figures and checks again from their files.

    Call this below the imports. Import those modules as a whole, for a name that was imported from
    one of them keeps its old definition.
    """
    # A module enters this list after those that it imports, which is the order that we need.
    for name, module in list(sys.modules.items()):
        if name in CORE or name.partition(".")[0] in FOLDERS:
            importlib.reload(module)
