#!lua
-- Adds chunks to a bundle that nothing refers to yet. It expires if its writer dies.
write_fields(args.key)
return redis.call('EXPIRE', args.key, args.seconds)
