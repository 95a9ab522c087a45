#!lua flags=allow-oom
-- The job is not to blame, so it gets its attempt back.
local job = held_job(args.claim)
if not job then return false end
redis.call('HINCRBY', key('job', job.id), 'attempts', -1)
requeue(job, args.lane or job.lane)
return true
