-- In the step that records the outcome, so that neither can exist without the other.
local function announce(job)
  local letter = {webhook = job.webhook, status = job.status, finished_at = integer(now), tries = 0}
  redis.call('HSET', key('letters'), job.id, cjson.encode(letter))
  redis.call('ZADD', key('outbox'), integer(now), job.id)
end

local function stop_parts(job)
  for fence in pairs(load_hash(key('job', job.id, 'held'))) do void(job, fence) end
  for first in pairs(load_hash(key('job', job.id, 'answers'))) do
    drop(key('job', job.id, 'answers', first), job.owner)
  end
  redis.call('UNLINK', key('job', job.id, 'parts'), key('job', job.id, 'answers'))
end

-- The only way in which a job ends. Callers have checked that it is queued or running.
local function finish(job, status)
  upgrade(job)
  withdraw(job)
  stop_parts(job)
  if job.status == 'running' then
    end_turn(job)
    observe('run', job.started_at)
  end
  local record, expires_at = key('job', job.id), after(job.retention)
  set_status(job, status)
  redis.call('HSET', record, 'finished_at', integer(now), 'expires_at', expires_at)
  redis.call('HDEL', record, 'progress')
  drop(key('job', job.id, 'input'), job.owner)
  drop(key('job', job.id, 'checkpoint'), job.owner)
  expire_at(record, expires_at)
  expire_at(key('job', job.id, 'output'), expires_at)
  if job.idempotency then expire_at(job.idempotency, expires_at) end
  redis.call('ZADD', key('expiring'), expires_at, expiry_entry('job', job.owner, job.id))
  if job.dataset then
    local users = key('dataset', job.dataset, 'jobs')
    redis.call('SREM', users, job.id)
    if redis.call('EXISTS', users) == 0 then expire_dataset(job.dataset) end
  end
  if job.webhook then announce(job) end
  count(status)
  -- Only a hint to long polls, so an ACL may forbid it.
  redis.pcall('PUBLISH', key('ended'), job.id)
end

local function fail(job)
  redis.call('HSET', key('job', job.id), 'error', args.error)
  finish(job, 'failed')
end

local function retry(job, deaths)
  count('lost_attempts')
  if deaths >= args.max_attempts then return fail(job) end
  if job.parts_total then redis.call('HINCRBY', key('job', job.id), 'attempts', 1) end
  requeue(job)
end

-- Deaths are counted for each part, so that a job of many parts outlasts many unrelated kills.
local function abandon(job, fence)
  local parts, deaths = held_parts(job, fence), tonumber(job.attempts)
  if job.parts_total then
    deaths = redis.call('HINCRBY', key('job', job.id), 'deaths:' .. (parts[1] or 'lead'), 1)
    count('lost_parts', #parts)
  end
  let_go(job, fence)
  retry(job, deaths)
end
