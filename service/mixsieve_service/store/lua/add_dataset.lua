#!lua
if exceeds_quota(args.owner) then return 'storage_quota' end
if not adopt(key('dataset', args.id, 'data'), args.owner) then return 'incomplete' end
local record = key('dataset', args.id)
redis.call('HSET', record, 'format', args.format, 'id', args.id, 'owner', args.owner,
  'created_at', integer(now), 'expires_at', after(args.retention),
  'size', args.size, 'description', args.description)
redis.call('ZADD', key('index', args.owner, 'datasets'), integer(now), args.id)
local reply = redis.call('HGETALL', record)
expire_dataset(args.id)
return reply
