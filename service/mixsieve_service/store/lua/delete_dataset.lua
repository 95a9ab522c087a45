#!lua flags=allow-oom
-- Returns the number of unfinished jobs that keep the data set; it goes only if there are none.
if redis.call('HGET', key('dataset', args.id), 'owner') ~= args.owner then return nil end
local users = redis.call('SCARD', key('dataset', args.id, 'jobs'))
if users == 0 then forget('dataset', args.owner, args.id) end
return users
