#!lua flags=allow-oom
if not held_job(args.claim) then return false end
redis.call('HSET', key('job', args.claim.id), 'progress', args.progress)
return true
