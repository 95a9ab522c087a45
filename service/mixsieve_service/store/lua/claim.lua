#!lua flags=allow-oom
-- However many messages there are, each part goes to one claim. A claim without parts leads the
-- job: it runs a small one whole, and hands out or combines the parts of a large one.

-- Of the owner whose turn it is, the oldest among the jobs with the fewest workers.
local function next_job()
  local owner = redis.call('ZRANGE', key('turns', args.lane), 0, 0)[1]
  if not owner then return nil end
  local best, fewest = nil, math.huge
  for rank = 0, BATCH do
    local id = redis.call('ZRANGE', key('waiting', args.lane, owner), rank, rank)[1]
    if not id then break end
    local claims = claims_on(id)
    if claims < fewest then best, fewest = id, claims end
    if fewest == 0 then break end
  end
  return load_job(best)
end

-- Towards the end, batches shrink, so that the workers finish together.
local function take_parts(job)
  local waiting = key('job', job.id, 'parts')
  local share = math.ceil(redis.call('ZCARD', waiting) / (claims_on(job.id) + 1))
  if share == 0 then return {} end
  local parts = redis.call('ZRANGE', waiting, 0, math.min(share, job.batch) - 1)
  redis.call('ZREM', waiting, unpack(parts))
  return parts
end

local function granted(job)
  local input = key('job', job.id, 'input')
  return {reply_with(job.id), held_parts(job, args.fence), integer(time_spent(job)),
    small_value(input, job.owner, 'request'), small_value(input, job.owner, 'table')}
end

local job = held_job(args.fence)
if job then return granted(job) end  -- The first reply was lost.
job = next_job()
if not job then return nil end

local record, fence = key('job', job.id), integer(args.fence)
if job.status == 'queued' then
  set_status(job, 'running')
  redis.call('HSET', record, 'started_at', integer(now), 'attempts', job.attempts + 1)
  observe('wait', job.queued_at)
end
if claims_on(job.id) == 0 then redis.call('HSET', record, 'held_since', integer(now)) end
redis.call('HSET', key('job', job.id, 'held'), fence, cjson.encode(take_parts(job)))
redis.call('HSET', key('claims'), fence, job.id)
redis.call('ZADD', key('deadlines'), after(args.lease), fence)
dequeue(job)
enqueue(job)
end_turn(job)
return granted(job)
