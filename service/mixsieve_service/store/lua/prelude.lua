-- Put in front of every script. ARGV[1] is a JSON object of named arguments; any further
-- values are the last fields of a staged bundle. All times are the store's, in microseconds.
--
-- Scripts flagged allow-oom run on a full store too, so that an accepted job can always end.
local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]

local LANES = {'short', 'long'}
local ENDED = {'succeeded', 'failed', 'cancelled'}
local BUCKET_BOUNDS = {'0.01', '0.03', '0.1', '0.3', '1', '3', '10', '30', '100', '300', '1000', '3600'}

local function key(...)
  return 'mixsieve:' .. table.concat({...}, ':')
end

-- Lua would print a time in microseconds with an exponent.
local function integer(number)
  return string.format('%.0f', number)
end

local function after(seconds)
  return integer(now + seconds * 1e6)
end

local function expire_at(name, time)
  redis.call('PEXPIREAT', name, integer(time / 1e3))
end

local function load_job(id)
  local flat = redis.call('HGETALL', key('job', id))
  if #flat == 0 then return nil end
  local job = {}
  for i = 1, #flat, 2 do job[flat[i]] = flat[i + 1] end
  return job
end

local function reply_with(id)
  return redis.call('HGETALL', key('job', id))
end

local function owned_job(id, owner)
  local job = load_job(id)
  if job and job.owner == owner then return job end
end

-- The fence: a process that was presumed dead, or whose job was cancelled, gets nil.
local function held_job(claim)
  local job = load_job(claim.id)
  if job and job.status == 'running' and tonumber(job.fence) == claim.fence then return job end
end

local function replayed(idempotency)
  local id = redis.call('GET', idempotency.key)
  local job = id and load_job(id)
  if not job then return nil end
  if job.fingerprint ~= idempotency.fingerprint then return 'key_reused' end
  return reply_with(id)
end

local function count(name)
  redis.call('HINCRBY', key('metrics'), name, 1)
end

local function observe(name, since)
  local seconds = math.max(0, now - since) / 1e6
  local bucket = '+Inf'
  for i = #BUCKET_BOUNDS, 1, -1 do
    if seconds <= tonumber(BUCKET_BOUNDS[i]) then bucket = BUCKET_BOUNDS[i] end
  end
  count(name .. ':' .. bucket)
  redis.call('HINCRBYFLOAT', key('metrics'), name .. ':sum', seconds)
end

-- Moves the staged bundle into place, unless some of it expired or was lost in a restart.
local function adopt(name)
  local staged = args.staged
  if redis.call('HLEN', staged.key) + (#ARGV - 1) / 2 ~= staged.fields then return false end
  if redis.call('EXISTS', staged.key) == 1 then
    redis.call('RENAME', staged.key, name)
    redis.call('PERSIST', name)
  end
  for i = 2, #ARGV, 2 do redis.call('HSET', name, ARGV[i], ARGV[i + 1]) end
  return true
end

-- A task message in Celery's protocol 2, carrying only the id. Pushing it from here, in the
-- step that changes the job, leaves no moment at which a job is stored but unannounced.
local function message(id, lane)
  return (string.gsub(
    '{"headers":{"task":"mixsieve.run","id":"ID"},"body":"[[\\"ID\\"],{},{}]",' ..
    '"content-type":"application/json","content-encoding":"utf-8",' ..
    '"properties":{"delivery_tag":"ID","delivery_info":{"exchange":"","routing_key":"QUEUE"}}}',
    '%u+', {ID = id, QUEUE = key('queue', lane)}))
end

-- Workers pop from the right.
local function publish_first(id, lane)
  redis.call('RPUSH', key('queue', lane), message(id, lane))
end

local function set_status(job, status)
  redis.call('ZREM', key('index', job.owner, job.status), job.id)
  redis.call('ZADD', key('index', job.owner, status), job.created_at, job.id)
  redis.call('HSET', key('job', job.id), 'status', status)
end

local function requeue(job, lane)
  set_status(job, 'queued')
  redis.call('HSET', key('job', job.id), 'lane', lane, 'queued_at', integer(now))
  redis.call('HDEL', key('job', job.id), 'fence', 'worker', 'progress', 'started_at')
  redis.call('ZREM', key('leases'), job.id)
  redis.call('ZADD', key('queued', lane), 0, job.id)
  publish_first(job.id, lane)
end

local function expire_dataset(id)
  local expires_at = redis.call('HGET', key('dataset', id), 'expires_at')
  if not expires_at then return end
  expire_at(key('dataset', id, 'data'), expires_at)
  expire_at(key('dataset', id), expires_at)
end

-- The only way in which a job ends. Callers have checked that it is queued or running.
local function finish(job, status)
  if job.status == 'queued' then
    redis.call('ZREM', key('queued', job.lane), job.id)
    redis.call('LREM', key('queue', job.lane), 1, message(job.id, job.lane))
  else
    redis.call('ZREM', key('leases'), job.id)
    observe('run', job.started_at)
  end
  local record, expires_at = key('job', job.id), after(job.retention)
  set_status(job, status)
  redis.call('HSET', record, 'finished_at', integer(now), 'expires_at', expires_at)
  redis.call('HDEL', record, 'fence', 'progress')
  redis.call('UNLINK', key('job', job.id, 'input'))
  expire_at(record, expires_at)
  expire_at(key('job', job.id, 'output'), expires_at)
  if job.idempotency then expire_at(job.idempotency, expires_at) end
  redis.call('ZADD', key('expiry'), expires_at, job.owner .. ' ' .. job.id)
  if job.dataset then
    local users = key('dataset', job.dataset, 'jobs')
    redis.call('SREM', users, job.id)
    if redis.call('EXISTS', users) == 0 then expire_dataset(job.dataset) end
  end
  count(status)
  -- Only a hint to long polls, so an ACL may forbid it.
  redis.pcall('PUBLISH', key('ended'), job.id)
end

local function fail(job)
  redis.call('HSET', key('job', job.id), 'error', args.error)
  finish(job, 'failed')
end

local function abandon(job)
  count('lost_attempts')
  if tonumber(job.attempts) >= args.max_attempts then fail(job) else requeue(job, job.lane) end
end

-- Takes an ended job out of the lists, whose entries cannot expire by themselves.
local function unlist(owner, id)
  redis.call('ZREM', key('index', owner, 'all'), id)
  for _, status in ipairs(ENDED) do redis.call('ZREM', key('index', owner, status), id) end
  redis.call('ZREM', key('expiry'), owner .. ' ' .. id)
end
