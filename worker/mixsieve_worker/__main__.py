"""`python -m mixsieve_worker`, which is what `mixsieve worker` and `mixsieve serve` run."""

import sys

from mixsieve_service.common.refusal import StartupError
from mixsieve_service.process import logs
from mixsieve_service.process.settings import load_settings
from mixsieve_worker.keeper import Keeper

if __name__ == "__main__":
    try:
        settings = load_settings()
        logs.configure(settings, "worker")
        Keeper(settings).run()
    except StartupError as error:
        sys.exit(f"error: {error}")
