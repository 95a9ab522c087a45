#!lua flags=allow-oom
-- With a `delay` the letter is tried again; without, it is gone. Another sender may have been first.
local stored = redis.call('HGET', key('letters'), args.id)
if not stored then return end
if args.delay then
  local letter = cjson.decode(stored)
  letter.tries = letter.tries + 1
  redis.call('HSET', key('letters'), args.id, cjson.encode(letter))
  redis.call('ZADD', key('outbox'), after(args.delay), args.id)
else
  redis.call('HDEL', key('letters'), args.id)
  redis.call('ZREM', key('outbox'), args.id)
end
count('webhooks:' .. args.outcome)
