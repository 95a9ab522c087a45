#!lua flags=no-writes
-- A job's or a data set's record. To any other owner it does not exist.
if redis.call('HGET', args.record, 'owner') ~= args.owner then return nil end
return redis.call('HGETALL', args.record)
