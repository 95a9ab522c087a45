#!lua flags=allow-oom
-- Not flagged no-writes, so that a store that would refuse a write does not look ready.
local queued = {}
for i, lane in ipairs(LANES) do queued[i] = redis.call('ZCARD', key('queued', lane)) end
return {
  redis.call('ZRANGE', key('workers'), integer(now), '+inf', 'BYSCORE'),
  queued,
  redis.call('ZCARD', key('leases')),
  redis.call('HGETALL', key('metrics')),
  BUCKET_BOUNDS,
}
