import sys

from grf_plugin.cli import main

if __name__ == "__main__":
    sys.exit(main())
