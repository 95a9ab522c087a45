#!lua flags=allow-oom
local job = owned_job(args.id, args.owner)
if not job then return nil end
if not job.finished_at then finish(job, 'cancelled') end
unlist(job.owner, job.id)
if job.idempotency then redis.call('DEL', job.idempotency) end
return redis.call('UNLINK', key('job', job.id), key('job', job.id, 'output'))
