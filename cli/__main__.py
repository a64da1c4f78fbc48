"""``python -m codedfit.cli``."""

import sys

from . import main

sys.exit(main())
