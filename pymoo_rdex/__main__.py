"""`python -m pymoo_rdex` is the `pymoo-rdex` command."""

import sys

from pymoo_rdex.cli import main

if __name__ == "__main__":
    sys.exit(main())
