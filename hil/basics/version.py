"""The name and version of this software."""


def software() -> str:
    from importlib.metadata import version  # which is slow to import

    return f"lx16xx-hil {version('lx16xx-hil')}"
