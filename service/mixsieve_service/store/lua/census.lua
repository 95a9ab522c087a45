#!lua flags=allow-oom
-- Not flagged no-writes, so that a store that would refuse a write does not look ready.
-- `queued` and `leases` hold the jobs that are still in format 1.
local queued = {}
for i, lane in ipairs(LANES) do
  queued[i] = redis.call('SCARD', key('waiting', lane)) + redis.call('ZCARD', key('queued', lane))
end
return {
  redis.call('ZRANGE', key('workers'), integer(now), '+inf', 'BYSCORE'),
  queued,
  redis.call('SCARD', key('running')) + redis.call('ZCARD', key('leases')),
  redis.call('ZCARD', key('outbox')),
  redis.call('HGETALL', key('metrics')),
  BUCKET_BOUNDS,
}
