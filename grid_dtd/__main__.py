import sys

from grid_dtd.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
