#!lua flags=no-writes
-- Asked before validation, so that a retry finds its job even if the data set has gone since.
return replayed(args.idempotency)
