#!lua flags=allow-oom
local job = held_job(args.fence)
if not job then return false end
fail(job)
return true
