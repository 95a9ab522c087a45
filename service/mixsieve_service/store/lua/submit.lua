#!lua
-- Of two submissions racing with one idempotency key, the second finds the first here.
local earlier = args.idempotency and replayed(args.idempotency)
if earlier then return earlier end

-- Hosted servers may forbid INFO.
local memory = args.admission_share and redis.pcall('INFO', 'memory')
if type(memory) == 'string' then
  local limit = tonumber(string.match(memory, '\nmaxmemory:(%d+)') or 0)
  local used = string.match(memory, '\nused_memory:(%d+)') + args.staged.bytes
  if limit > 0 and used > args.admission_share * limit then return 'store_full' end
end

local own = redis.call('ZCARD', key('index', args.owner, 'queued'))
if args.max_own_queued and own >= args.max_own_queued then return 'queue_quota' end
local queued = 0
for _, lane in ipairs(LANES) do queued = queued + redis.call('SCARD', key('waiting', lane)) end
if queued >= args.max_queued then return 'queue_full' end
if exceeds_quota(args.owner) then return 'storage_quota' end
-- The data set may have expired or been deleted while the request was being validated.
if args.dataset and redis.call('EXISTS', key('dataset', args.dataset)) == 0 then
  return 'no_dataset'
end
if not adopt(key('job', args.id, 'input'), args.owner) then return 'incomplete' end

local record, created_at = key('job', args.id), integer(now)
redis.call('HSET', record, 'format', args.format, 'id', args.id, 'owner', args.owner,
  'kind', args.kind, 'lane', args.lane, 'attempts', 0,
  'created_at', created_at, 'queued_at', created_at, 'retention', args.retention)
for _, field in ipairs({'dataset', 'name', 'request', 'webhook'}) do
  if args[field] then redis.call('HSET', record, field, args[field]) end
end
if args.dataset then
  redis.call('SADD', key('dataset', args.dataset, 'jobs'), args.id)
  redis.call('PERSIST', key('dataset', args.dataset))
  redis.call('PERSIST', key('dataset', args.dataset, 'data'))
end
if args.idempotency then
  redis.call('SET', args.idempotency.key, args.id)
  redis.call('HSET', record, 'idempotency', args.idempotency.key,
    'fingerprint', args.idempotency.fingerprint)
end
redis.call('ZADD', key('index', args.owner, 'all'), created_at, args.id)
local job = {id = args.id, owner = args.owner, lane = args.lane, created_at = created_at}
set_status(job, 'queued')
enqueue(job)
count('submitted')
return reply_with(args.id)
