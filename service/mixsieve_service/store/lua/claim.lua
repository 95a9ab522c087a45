#!lua flags=allow-oom
-- However many messages name a job, only one claim finds it queued.
local id = args.claim.id
if held_job(args.claim) then return reply_with(id) end  -- The first reply was lost.
local job = load_job(id)
if not job or job.status ~= 'queued' then return nil end
set_status(job, 'running')
redis.call('HSET', key('job', id), 'fence', integer(args.claim.fence), 'worker', args.worker,
  'started_at', integer(now), 'attempts', job.attempts + 1)
redis.call('ZREM', key('queued', job.lane), id)
redis.call('ZADD', key('leases'), after(args.lease), id)
observe('wait', job.queued_at)
return reply_with(id)
