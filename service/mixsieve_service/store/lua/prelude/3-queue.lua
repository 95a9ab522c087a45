-- A task message in Celery's protocol 2. It only calls a worker to a lane: the claim decides what
-- that worker gets. Pushing it from here leaves no moment at which work waits unannounced.
local function message(lane)
  return (string.gsub(
    '{"headers":{"task":"mixsieve.run","id":"call"},"body":"[[],{},{}]",' ..
    '"content-type":"application/json","content-encoding":"utf-8",' ..
    '"properties":{"delivery_tag":"call","delivery_info":{"exchange":"","routing_key":"QUEUE"}}}',
    'QUEUE', key('calls', lane)))
end

local function call_worker(lane)
  redis.call('LPUSH', key('calls', lane), message(lane))
end

local function claims_on(id)
  return redis.call('HLEN', key('job', id, 'held'))
end

-- A job waits while it has parts to hand out; and when nobody holds it, for someone to lead it on.
local function enqueue(job)
  if claims_on(job.id) > 0 and redis.call('EXISTS', key('job', job.id, 'parts')) == 0 then return end
  if redis.call('SADD', key('waiting', job.lane), job.id) == 0 then return end
  redis.call('ZADD', key('waiting', job.lane, job.owner), job.created_at, job.id)
  redis.call('ZADD', key('turns', job.lane), 'NX', integer(now), job.owner)
  call_worker(job.lane)
end

-- Returns whether the job was waiting.
local function dequeue(job)
  local own = key('waiting', job.lane, job.owner)
  redis.call('ZREM', own, job.id)
  if redis.call('EXISTS', own) == 0 then redis.call('ZREM', key('turns', job.lane), job.owner) end
  return redis.call('SREM', key('waiting', job.lane), job.id) == 1
end

local function withdraw(job)
  if dequeue(job) then redis.call('LREM', key('calls', job.lane), 1, message(job.lane)) end
end

local function move_to(job, lane)
  if not lane or lane == job.lane then return end
  withdraw(job)
  job.lane = lane
  redis.call('HSET', key('job', job.id), 'lane', lane)
end

-- At both ends of a claim, so that an owner who arrived meanwhile is served first.
local function end_turn(job)
  redis.call('ZADD', key('turns', job.lane), 'XX', integer(now), job.owner)
end

-- The fence: a process that was presumed dead, or whose job has ended, gets nil.
local function held_job(fence)
  local id = redis.call('HGET', key('claims'), integer(fence))
  return id and load_job(id) or nil
end

local function held_parts(job, fence)
  return cjson.decode(redis.call('HGET', key('job', job.id, 'held'), integer(fence)))
end

-- A job's clock runs only while some worker holds it, and not while it waits for its turn.
local function time_spent(job)
  return (job.spent or 0) + (job.held_since and now - job.held_since or 0)
end

local function void(job, fence)
  redis.call('HDEL', key('claims'), integer(fence))
  redis.call('ZREM', key('deadlines'), integer(fence))
  redis.call('HDEL', key('job', job.id, 'held'), integer(fence))
end

-- Ends a claim. Its parts wait again.
local function let_go(job, fence)
  for _, part in ipairs(held_parts(job, fence)) do
    redis.call('ZADD', key('job', job.id, 'parts'), part, part)
  end
  void(job, fence)
  end_turn(job)
  if claims_on(job.id) == 0 then
    redis.call('HSET', key('job', job.id), 'spent', integer(time_spent(job)))
    redis.call('HDEL', key('job', job.id), 'held_since')
  end
end

-- A job in parts keeps its finished ones, and stays running. Any other starts afresh.
local function requeue(job)
  if not job.parts_total then
    set_status(job, 'queued')
    redis.call('HSET', key('job', job.id), 'queued_at', integer(now))
    redis.call('HDEL', key('job', job.id), 'progress', 'started_at', 'spent', 'seconds')
  end
  enqueue(job)
end

-- Takes an unfinished job of format 1 out of that format's queues, and fences out its worker.
local function upgrade(job)
  if job.format ~= '1' then return end
  redis.call('ZREM', key('queued', job.lane), job.id)
  redis.call('ZREM', key('leases'), job.id)
  -- Its messages name it, so any that are left are only dropped with the last waiting job.
  if redis.call('EXISTS', key('queued', job.lane)) == 0 then
    redis.call('UNLINK', key('queue', job.lane))
  end
  redis.call('HDEL', key('job', job.id), 'fence', 'worker')
  redis.call('HSET', key('job', job.id), 'format', 2)
end
