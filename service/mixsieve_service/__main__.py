"""`python -m mixsieve_service` is the `mixsieve` command."""

import sys

from mixsieve_service.cli import main

sys.exit(main())
