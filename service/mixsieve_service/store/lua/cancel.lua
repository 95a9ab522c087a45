#!lua flags=allow-oom
-- Takes effect here, with or without a worker. Every claim on the job loses its fence.
local job = owned_job(args.id, args.owner)
if not job then return nil end
if not job.finished_at then finish(job, 'cancelled') end
return reply_with_result(key('job', job.id), job.owner)
