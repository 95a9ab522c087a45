#!lua flags=allow-oom
local job = held_job(args.fence)
if job then redis.call('HSET', key('job', job.id), 'held_since', integer(now)) end
