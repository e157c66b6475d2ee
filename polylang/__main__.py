import sys

from polylang.cli import main

sys.exit(main())
