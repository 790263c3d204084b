"""The command line's entry."""

import sys

from .solver.cli import main as _main


def main() -> int:
    return _main(sys.argv[1:], open_viewer=_open_viewer)


def _open_viewer(path: "str | None") -> int:
    from .plugin.viewer import open_viewer

    return open_viewer(path)


if __name__ == "__main__":
    sys.exit(main())
