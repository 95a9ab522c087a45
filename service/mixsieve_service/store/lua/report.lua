#!lua flags=allow-oom
local job = held_job(args.fence)
if not job then return false end
if args.progress then redis.call('HSET', key('job', job.id), 'progress', args.progress) end
return true
