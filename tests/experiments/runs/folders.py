from pathlib import Path


def everything_in(folder):
    """The content of each file, however deep or hidden, and None for each folder."""
    return {
        str(path.relative_to(folder)): path.read_bytes() if path.is_file() else None
        for path in Path(folder).rglob("*")
    }
