#!lua
if not adopt(key('dataset', args.id, 'data')) then return nil end
local record = key('dataset', args.id)
redis.call('HSET', record, 'format', args.format, 'id', args.id, 'owner', args.owner,
  'created_at', integer(now), 'expires_at', after(args.retention),
  'size', args.size, 'description', args.description)
local reply = redis.call('HGETALL', record)
expire_dataset(args.id)
return reply
