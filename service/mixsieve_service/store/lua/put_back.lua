#!lua flags=allow-oom
local job = load_job(args.id)
if job and job.status == 'queued' then publish_first(job.id, job.lane) end
