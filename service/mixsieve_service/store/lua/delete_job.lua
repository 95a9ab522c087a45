#!lua flags=allow-oom
local job = owned_job(args.id, args.owner)
if not job then return nil end
if not job.finished_at then finish(job, 'cancelled') end
if job.idempotency then redis.call('DEL', job.idempotency) end
forget('job', job.owner, job.id)
return true
