#!lua flags=allow-oom
-- Workers are scored by when their own lease ends. If none has beaten for half a lease, the
-- store may have been out of reach, so every holder gets a whole lease in which to come back.
local deadline = after(args.lease)
if redis.call('ZCOUNT', key('workers'), after(args.lease / 2), '+inf') == 0 then
  for _, leases in ipairs({key('deadlines'), key('leases')}) do  -- Ours, and format 1's.
    for _, holder in ipairs(redis.call('ZRANGE', leases, 0, -1)) do
      redis.call('ZADD', leases, 'GT', deadline, holder)
    end
  end
end
redis.call('ZADD', key('workers'), deadline, args.worker)

local held = {}
for i, fence in ipairs(args.fences) do
  local id = redis.call('HGET', key('claims'), integer(fence))
  held[i] = id and 1 or 0
  if id then
    redis.call('ZADD', key('deadlines'), deadline, integer(fence))
    -- Here, so that it moves on while a fit is deep in one step.
    local spent, held_since = unpack(redis.call('HMGET', key('job', id), 'spent', 'held_since'))
    local seconds = time_spent({spent = spent, held_since = held_since}) / 1e6
    redis.call('HSET', key('job', id), 'seconds', string.format('%.1f', seconds))
  end
end
return held
