#!lua flags=allow-oom
-- Workers are scored by when their own lease ends. If none has beaten for half a lease, the
-- store may have been out of reach, so every holder gets a whole lease in which to come back.
local deadline = after(args.lease)
if redis.call('ZCOUNT', key('workers'), after(args.lease / 2), '+inf') == 0 then
  for _, id in ipairs(redis.call('ZRANGE', key('leases'), 0, -1)) do
    redis.call('ZADD', key('leases'), 'GT', deadline, id)
  end
end
redis.call('ZADD', key('workers'), deadline, args.worker)

local held = {}
for i, claim in ipairs(args.claims) do
  held[i] = held_job(claim) and 1 or 0
  if held[i] == 1 then redis.call('ZADD', key('leases'), deadline, claim.id) end
end
return held
