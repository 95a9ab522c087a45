"""`python -m mixsieve_worker`, which is what `mixsieve worker` and `mixsieve serve` run."""

from mixsieve_service import logs
from mixsieve_service.settings import Settings
from mixsieve_worker.keeper import Keeper

if __name__ == "__main__":
    settings = Settings()
    logs.configure(settings, "worker")
    Keeper(settings).run()
