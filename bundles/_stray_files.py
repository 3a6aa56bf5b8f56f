"""The files that file managers leave in any folder that they have shown."""

_NAMES = {".ds_store", ".directory", ".localized", "icon\r", "desktop.ini", "thumbs.db"}


def is_stray(name: str) -> bool:
    """Tell whether a file is Finder's, Explorer's or Dolphin's, and holds no data."""
    name = name.casefold()
    # macOS and Windows keep a file's attributes beside it on other systems' disks.
    return name in _NAMES or name.startswith("._") or name.endswith("zone.identifier")
