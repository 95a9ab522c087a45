#!lua flags=no-writes
-- A job's or a data set's record. To any other owner it does not exist.
if redis.call('HGET', args.record, 'owner') ~= args.owner then return nil end
return reply_with_result(args.record, args.owner)
