#!lua flags=allow-oom
-- The job is not to blame, so it gets its attempt back.
local job = held_job(args.fence)
if not job then return false end
if not job.parts_total then redis.call('HINCRBY', key('job', job.id), 'attempts', -1) end
let_go(job, args.fence)
move_to(job, args.lane)
requeue(job)
return true
