"""`python -m surefoot.addon.cli`, for where the `surefoot` command is not on the path."""

import sys

from . import main

sys.exit(main())
