#!lua flags=allow-oom
-- Every worker runs this right after a beat. Each part is bounded, so the store never stalls.
local BATCH = 500

local function overdue(name)
  return redis.call('ZRANGE', name, '-inf', integer(now), 'BYSCORE', 'LIMIT', 0, BATCH)
end

local lapsed = overdue(key('leases'))
for _, id in ipairs(lapsed) do
  local job = load_job(id)
  if job then abandon(job) else redis.call('ZREM', key('leases'), id) end
end

-- A process that died between popping a message and claiming its job took the message along.
-- Such jobs are the oldest in their lane. If it was only slow, the duplicate does no harm.
for _, lane in ipairs(LANES) do
  local missing = redis.call('ZCARD', key('queued', lane)) - redis.call('LLEN', key('queue', lane))
  if missing > 0 then
    for _, id in ipairs(redis.call('ZRANGE', key('queued', lane), 0, BATCH - 1)) do
      if not redis.call('LPOS', key('queue', lane), message(id, lane), 'RANK', -1) then
        publish_first(id, lane)
        missing = missing - 1
        if missing == 0 then break end
      end
    end
  end
end

for _, entry in ipairs(overdue(key('expiry'))) do unlist(string.match(entry, '(%S+) (%S+)')) end
redis.call('ZREMRANGEBYSCORE', key('workers'), '-inf', integer(now))
return lapsed
