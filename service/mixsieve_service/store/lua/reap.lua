#!lua flags=allow-oom
-- Every worker runs this right after a beat.
local lapsed = {}
for _, fence in ipairs(overdue(key('deadlines'))) do
  local job = held_job(fence)  -- Nil if an earlier claim in this loop has just failed the job.
  if job then
    table.insert(lapsed, job.id)
    abandon(job, fence)
  else
    redis.call('ZREM', key('deadlines'), fence)
  end
end

-- Jobs of format 1 are taken over when they wait, or when their own worker has gone.
for _, id in ipairs(overdue(key('leases'))) do
  local job = load_job(id)
  redis.call('ZREM', key('leases'), id)
  if job then
    table.insert(lapsed, id)
    upgrade(job)
    retry(job, tonumber(job.attempts))
  end
end
for _, lane in ipairs(LANES) do
  for _, id in ipairs(overdue(key('queued', lane))) do
    local job = load_job(id)
    redis.call('ZREM', key('queued', lane), id)
    if job then
      upgrade(job)
      set_status(job, 'queued')
      enqueue(job)
    end
  end
end

-- A process that died between popping a message and claiming took the message along. If it was
-- only slow, the spare one does no harm.
for _, lane in ipairs(LANES) do
  local missing = redis.call('SCARD', key('waiting', lane)) - redis.call('LLEN', key('calls', lane))
  for _ = 1, math.min(missing, BATCH) do call_worker(lane) end
end

for _, entry in ipairs(overdue(key('expiring'))) do
  local kind, owner, id = string.match(entry, '(%S+) (%S+) (%S+)')
  if redis.call('EXISTS', key(kind, id, 'jobs')) == 1 then
    redis.call('ZREM', key('expiring'), entry)  -- The last job that needs it puts this back.
  else
    forget(kind, owner, id)
  end
end
for _, entry in ipairs(overdue(key('expiry'))) do forget('job', string.match(entry, '(%S+) (%S+)')) end
redis.call('ZREMRANGEBYSCORE', key('workers'), '-inf', integer(now))
return lapsed
