-- The files of this folder are put, in order, in front of every script. ARGV[1] is a JSON object
-- of named arguments; any further values are the last fields of a staged bundle. All times are the
-- store's, in microseconds.
--
-- Scripts flagged allow-oom run on a full store too, so that an accepted job can always end.
local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] * 1e6 + clock[2]

local LANES = {'short', 'long'}
local ENDED = {'succeeded', 'failed', 'cancelled'}
local BUCKET_BOUNDS = {'0.01', '0.03', '0.1', '0.3', '1', '3', '10', '30', '100', '300', '1000', '3600'}
-- Bounds the work of one script, so that the store never stalls.
local BATCH = 500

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

local function overdue(name, limit)
  return redis.call('ZRANGE', name, '-inf', integer(now), 'BYSCORE', 'LIMIT', 0, limit or BATCH)
end

local function load_hash(name)
  local flat, fields = redis.call('HGETALL', name), {}
  for i = 1, #flat, 2 do fields[flat[i]] = flat[i + 1] end
  return fields
end

-- A worker of format 1 claims any job stored as 'queued', so ours are stored as 'waiting'.
local function load_job(id)
  local job = load_hash(key('job', id))
  if job.status == 'waiting' then job.status = 'queued' end
  return job.id and job or nil
end

local function set_status(job, status)
  if job.status then redis.call('ZREM', key('index', job.owner, job.status), job.id) end
  redis.call('ZADD', key('index', job.owner, status), job.created_at, job.id)
  redis.call(status == 'running' and 'SADD' or 'SREM', key('running'), job.id)
  redis.call('HSET', key('job', job.id), 'status', status == 'queued' and 'waiting' or status)
  job.status = status
end

local function reply_with(id)
  return redis.call('HGETALL', key('job', id))
end

local function owned_job(id, owner)
  local job = load_job(id)
  if job and job.owner == owner then return job end
end

local function replayed(idempotency)
  local id = redis.call('GET', idempotency.key)
  local job = id and load_job(id)
  if not job then return nil end
  if job.fingerprint ~= idempotency.fingerprint then return 'key_reused' end
  return reply_with(id)
end

local function count(name, amount)
  redis.call('HINCRBY', key('metrics'), name, amount or 1)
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
